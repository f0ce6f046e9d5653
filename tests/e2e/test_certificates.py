"""Certificate files and folders as people have them."""
import os
import unittest

from harness import CORPUS, MAILPROOF, Case, json_lines, run, signing

BOM = b"\xef\xbb\xbf"


class Files(Case):
    @classmethod
    def setUpClass(cls):
        cls.key = signing.new_key(cls)
        cls.armored, cls.binary = cls.key.certificate(), cls.key.certificate(armor=False)
        cls.revocation = cls.key.revocation()
        cls.binary_revocation = cls.key.gnupg.run("--dearmor", stdin=cls.revocation)
        cls.other = (CORPUS / "certs/library.asc").read_bytes()
        cls.message = signing.signed(cls.key)

    def setUp(self):
        super().setUp()
        self.certs = self.folder / "certs"
        self.certs.mkdir()

    def verify(self, content=None):
        """The diagnostic codes, or "signed"; and the warnings."""
        if content is not None:
            (self.certs / "file").write_bytes(content)
        done = run(MAILPROOF, "verify", "--json", "--debug", "--certs", self.certs, "-",
                   stdin=self.message, status=(0, 1))
        codes = " ".join(note["code"] for note in json_lines(done.stdout)[0]["diagnostics"])
        return "signed" if done.returncode == 0 else codes, done.stderr.decode()

    def assert_warned(self, content, result, cause):
        found, warnings = self.verify(content)
        self.assertEqual(found, result)
        self.assertRegex(warnings, f"certs/file.*{cause}")

    def test_each_form_is_read_without_a_warning(self):
        windows = self.armored.replace(b"\n", b"\r\n")
        forms = {
            "armored": self.armored,
            "binary": self.binary,
            "several": self.other + self.armored + self.other,
            "several in binary": (CORPUS / "certs/notary.gpg").read_bytes() + self.binary,
            "with X.509": (CORPUS / "certs/root-ca.pem").read_bytes() + self.armored,
            "pasted": "Grüße! My key:\n\n".encode() + self.armored + b"\n-- \nDepot\n",
            "quoted": b"".join(b"> " + line for line in self.armored.splitlines(True)),
            "indented": b"".join(b"    " + line for line in self.armored.splitlines(True)),
            "no last line end": self.armored.rstrip(),
            "joined without a line end": self.other.rstrip() + self.armored,
            "Windows": BOM + windows,
            "joined on Windows": BOM + self.other + BOM + windows,
            "PowerShell": windows.decode().encode("utf-16"),
            "UTF-16 without a mark": windows.decode().encode("utf-16-be"),
            "from a web page": self.armored.replace(b" ", "\u00a0".encode()),
            "CR line ends": self.armored.replace(b"\n", b"\r"),
        }
        for name, content in forms.items():
            with self.subTest(name):
                self.assertEqual(self.verify(content), ("signed", ""))

    def test_a_revocation_counts_however_the_files_are_joined(self):
        for certificate in self.armored, self.binary, self.armored.rstrip():
            for revocation in self.revocation, self.binary_revocation, self.revocation.rstrip():
                for content in certificate + revocation, revocation + certificate:
                    with self.subTest(content[:30] + content[-30:]):
                        self.assertEqual(self.verify(content), ("key-revoked", ""))

    def test_the_revocation_that_gnupg_keeps_in_reserve_is_not_in_force(self):
        reserve = (self.key.gnupg.home / "openpgp-revocs.d" / f"{self.key.fingerprint}.rev").read_bytes()
        (self.certs / "depot.asc").write_bytes(self.armored)
        self.assert_warned(reserve, "signed", "colon")
        self.assertEqual(self.verify(reserve.replace(b":-----BEGIN", b"-----BEGIN")), ("key-revoked", ""))

    def test_what_is_no_certificate_is_named(self):
        for content, cause in [
                (self.key.secret(), "secret key"),
                (self.key.gnupg.run("--export-secret-keys"), "secret key"),
                (bytes.fromhex("d0cf11e0a1b11ae1") + bytes(600), "Outlook"),
                ((self.key.gnupg.home / "pubring.kbx").read_bytes(), "keybox"),
                (self.key.sign(b"text"), "signature, not a certificate"),
                (b"", "holds no"), (b"Some notes\n", "holds no")]:
            with self.subTest(cause):
                self.assert_warned(content, "unknown-key", cause)

    def test_damage_is_a_warning_and_spares_the_rest(self):
        lines = self.other.splitlines(True)
        for damaged in b"".join(lines[:4]), b"".join(lines[:3] + lines[4:]), self.other.replace(b"A", b"*", 3), \
                b"My key is " + self.other:
            self.assert_warned(damaged + self.armored, "signed", "damaged")
        self.assert_warned(self.binary + (CORPUS / "certs/notary.gpg").read_bytes()[:-9], "signed", "cut short")
        self.assert_warned(self.binary + self.binary_revocation[:-9], "untrusted-key", "cut short")

    def test_subfolders_and_links_count_but_hidden_files_and_backups_do_not(self):
        for name in ".depot.asc", "depot.asc~", "../depot.asc":
            (self.certs / name).write_bytes(self.armored)
        os.mkfifo(self.certs / "pipe")
        self.assertEqual(self.verify(), ("unknown-key", ""))
        (self.certs / "partners").mkdir()
        (self.certs / "partners/link").symlink_to(self.folder / "depot.asc")
        self.assertEqual(self.verify(), ("signed", ""))

    def test_an_unreadable_file_is_a_warning_and_a_missing_folder_an_error(self):
        (self.certs / "dangling").symlink_to("absent")
        result, warnings = self.verify(self.armored)
        self.assertEqual(result, "signed")
        self.assertIn("dangling", warnings)
        done = run(MAILPROOF, "verify", "--certs", self.folder / "absent", "-", stdin=self.message, status=2)
        self.assertIn(b"absent", done.stderr)

    @unittest.skipIf(os.geteuid() == 0, "root reads every folder")
    def test_an_unreadable_folder_is_an_error(self):
        self.certs.chmod(0)
        self.addCleanup(self.certs.chmod, 0o700)
        done = run(MAILPROOF, "verify", "--certs", self.certs, "-", stdin=self.message, status=2)
        self.assertIn(b"Permission denied", done.stderr)
