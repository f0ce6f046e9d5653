"""libmailproof, as a C program sees it."""
import json
import os
import re

from harness import BUILD, CORPUS, MAILPROOF, ROOT, run
from harness.samples import documented
from harness.verdicts import VerifyCase, plain, sample

HEADER = ROOT / "include/mailproof/mailproof.h"


class Library(VerifyCase):
    def build(self, source):
        sanitizers = os.environ.get("MAILPROOF_SANITIZE")
        run(os.environ.get("CC", "cc"), "-std=c99", "-Wall", "-Wextra", "-Wpedantic", "-Werror", f"-I{ROOT}/include",
            *[f"-fsanitize={sanitizers}"] * bool(sanitizers), "-o", self.folder / "program", source,
            f"-L{BUILD}", f"-Wl,-rpath,{BUILD}", "-lmailproof")
        return self.folder / "program"

    def test_the_documented_example(self):
        program = self.build(self.write("example.c", documented("library.md", "c")[0].encode()))
        for name in ("smime-rsa", "unobtrusive-v6-ed25519"):
            signer = self.verdict(sample(name))["signers"][0]
            self.assertEqual(run(program, CORPUS / "certs", stdin=sample(name)).stdout.decode(),
                             f"signed-only\n{signer['address']} {signer['fingerprint']}\n")
        self.assertEqual(run(program, stdin=sample("smime-rsa"), status=1).stdout, b"unprotected\n")
        self.assertEqual(run(program, CORPUS / "certs", status=1).stdout, b"unprotected\n")
        self.assertIn(b"absent", run(program, self.folder / "absent", status=2).stderr)

    def test_it_says_what_the_command_says(self):
        program = self.build(ROOT / "tests/e2e/library.c")
        message = self.write("message", b"Subject: forged\r\n" + sample("unobtrusive-v4-ed25519"))
        version, verdict, *fields = run(program, CORPUS / "certs/billing.asc", message).stdout.decode().splitlines()
        self.assertIn(version, run(MAILPROOF, "--version").stdout.decode())
        self.assertEqual(json.loads(verdict), plain(self.verdict(message.read_bytes())))
        self.assertEqual([field for field in fields if "Subject" in field],
                         ["signed-only Subject: Invoice 2025-0142", "unprotected Subject: forged"])
        self.assertIn(b"secret", run(program, CORPUS / "secret/archive-test-key.asc", message).stderr)

    def test_it_exports_its_header_and_nothing_else(self):
        listing = run("nm", "--dynamic", "--defined-only", BUILD / "libmailproof.so").stdout.decode()
        self.assertEqual({line.split()[-1] for line in listing.splitlines()},
                         set(re.findall(r"(mailproof_\w+)\(", HEADER.read_text())))
