"""Each limit on a message, just under and just over, with little memory."""
import re

from harness import signing
from harness.signing import envelopes, pki
from harness.verdicts import VerifyCase, capped, codes, sample

GOOD = sample("unobtrusive-v4-ed25519")
MEGABYTE = 1 << 20
FROM = [("From", "depot@example.org")]


def nested(depth, inside=b"\r\ntext"):
    return b"".join(b"Content-Type: multipart/mixed; boundary=%d\r\n\r\n--%d\r\n" % (level, level)
                    for level in range(depth)) + inside + b"".join(b"\r\n--%d--" % level for level in reversed(range(depth)))


class Limits(VerifyCase):
    def check(self, under, over, status="signed-only", *options, megabytes=64):
        verdict = self.verdict(under, *options, **capped(megabytes))
        self.assertEqual(verdict["status"], status)
        self.assertNotIn("limit", codes(verdict))
        verdict = self.verdict(over, *options, **capped(megabytes))
        self.assertEqual((verdict["status"], verdict["layers"], verdict["protected_headers"]), ("unprotected", [], []))
        self.assertIn("limit", codes(verdict))
        return verdict

    def test_message_size(self):
        under = GOOD.ljust(128 * MEGABYTE)
        verdict = self.check(under, under + b" ")
        self.assertEqual(verdict["unprotected_headers"][0]["name"], "From")

    def test_configured_message_size(self):
        self.check(GOOD.ljust(2048), GOOD.ljust(2049), "signed-only", "--max-size", "2K")

    def test_header_size(self):
        room = MEGABYTE - GOOD.index(b"\r\n\r\n") - len(b"\r\n\r\nX:\r\n")
        self.check(*(b"X:" + b"x" * size + b"\r\n" + GOOD for size in (room, room + 1)))

    def test_fields(self):
        room = 10000 - len(re.findall(rb"(?m)^\S", GOOD.split(b"\r\n\r\n")[0]))
        self.check(*(b"X: y\r\n" * count + GOOD for count in (room, room + 1)))

    def test_fields_in_the_signed_part(self):
        key = signing.new_key(self)
        letter = signing.letter(key.user)
        for wrap, room in ((envelopes.unobtrusive, 9993), (envelopes.pgp_signed, 9994)):
            self.check(*(wrap(letter.protected().under([("X", "y")] * count), key).message(FROM)
                         for count in (room, room + 1)), "signed-only", *self.trusting(key))

    def test_signatures(self):
        field = re.search(rb"(?s)Sig:.*?\r\n(?! )", GOOD)[0]
        self.check(*(GOOD.replace(field, field * count) for count in (32, 33)))

    def test_layers(self):
        key = signing.new_key(self)
        parts = [envelopes.text("text")]
        for _ in range(9):
            parts.append(envelopes.pgp_signed(parts[-1], key))
        self.check(parts[8].message(FROM), parts[9].message(FROM), "signed-only", *self.trusting(key))

    def test_layers_share_the_memory_for_line_ends(self):
        part = envelopes.Part(b"\n" * 10 * MEGABYTE)
        signature = envelopes.Part(b"", "application/pgp-signature")
        for _ in range(8):
            part = envelopes.multipart('signed; protocol="application/pgp-signature"', part, signature)
        self.assertEqual(self.verdict(part.message(FROM), **capped(64))["status"], "unprotected")

    def test_nesting(self):
        self.check(nested(64), nested(65), "unprotected")
        self.assertIn("limit", codes(self.verdict(nested(100000), **capped(64))))

    def test_parts(self):
        self.check(*(envelopes.multipart("mixed", *[b"\r\ntext"] * count).message(FROM) for count in (10000, 10001)),
                   "unprotected")

    def test_looks_at_lines(self):
        self.check(*(nested(50, b"\r\n" + b"--\n" * lines) for lines in (399000, 401000)), "unprotected")

    def test_the_structure_under_a_valid_signature_has_no_limit(self):
        key = signing.new_key(self)
        message = envelopes.pgp_signed(envelopes.multipart("mixed", nested(1000)), key).message(FROM)
        self.assertEqual(self.verdict(message, *self.trusting(key))["status"], "signed-only")

    def test_parameters(self):
        under, over = self.verdicts([GOOD.replace(b"mixed;", b"mixed;" + b" x=y;" * count) for count in (99, 100)])
        self.assertEqual((under["status"], over["status"]), ("signed-only", "unprotected"))

    def test_decompressed_size(self):
        key = signing.new_key(self, subkey=("cv25519", "encr"))
        under, over, bomb = (envelopes.pgp_encrypted(key.encrypt(b"\r\n".ljust(size))).message(FROM)
                             for size in (MEGABYTE - 1024, MEGABYTE + 1, 100 * MEGABYTE))
        for message in (over, bomb):
            self.check(under, message, "encrypted-only", "--gnupg-home", key.gnupg.home, "--max-size", "1M", megabytes=96)

    def test_size_unpacked_by_all_layers(self):
        signer = pki.Registry(self.folder).mailbox("Depot <depot@example.org>", None)
        parts = [envelopes.Part(b"x" * 900000)]
        for _ in range(3):
            parts.append(envelopes.Part(signer.sign(bytes(parts[-1]), "-nodetach"), "application/pkcs7-mime"))
        self.check(parts[2].message(FROM), parts[3].message(FROM), "signed-only",
                   "--certs", signer.certificate, "--max-size", "1M")
