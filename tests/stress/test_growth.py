"""Ten times the input costs about ten times the CPU time and memory, whatever its shape."""
import itertools
import unittest

from harness import SANITIZED, signing
from harness.signing import envelopes
from harness.verdicts import CERTS, VerifyCase, cost, sample

MEGABYTE = 1 << 20
GOOD = sample("unobtrusive-v4-ed25519")
UNDATED = sample("pgpmime-no-header-protection")
CHARSETS = b"koi8-r cp1251 big5 gbk euc-jp iso-2022-jp euc-kr cp437 iso-8859-2".split()
WALKED = b"Content-Type: multipart/mixed; boundary=b; x=pgp-signature\r\n\r\n"


def filled(piece, size):
    return piece * (size // len(piece))


def field(name, piece, end=b""):
    return lambda size: name + b": " + filled(piece, size) + end + b"\r\n" + UNDATED


def in_signed_part(piece):
    return lambda size: GOOD.replace(b"Hello", filled(piece, size))


def nested(depth, inside):
    return b"".join(b"Content-Type: multipart/mixed; boundary=%d; x=pgp-signature\n\n--%d\n" % (level, level)
                    for level in range(depth)) + inside


def sections(size):
    return b"Content-Type: multipart/mixed" + b"".join(
        b"; boundary*%s%d=b" % (b"0" * (size // 100), number) for number in range(100)) + b"\n\n"


# These grow to just under the largest header.
HEADERS = {
    "words": field(b"Subject", b"=?utf-8?q?a?= "),
    "unfinished words": field(b"Subject", b"=?"),
    "charsets": field(b"Subject", b" ".join(b"=?%s?q?a?=" % name for name in CHARSETS)),
    "8-bit lines": field(b"Subject", b"\xfc\r\n "),
    "fields": lambda size: b"".join(b"X-%d: %s\r\n" % (number, b"y" * 95) for number in range(size // 110)) + GOOD,
    "zeroes in a date": field(b"Date", b"0", b"99999"),
    "comments": field(b"From", b"("),
    "phrases": field(b"From", b'"a" '),
    "parameters": field(b"Content-Type", b";a=b"),
    "sections": sections,
    "signature": lambda size: GOOD.replace(b"Sig:", b"Sig: " + filled(b"t=p;", size) + b"\r\nSig:"),
}
BODIES = {
    "plain": lambda size: b"From: a@example.org\r\n\r\n" + filled(b"An up-to-date line of text.\r\n", size),
    "one line of dashes": in_signed_part(b"-"),
    "lines of dashes": in_signed_part(b"--\n"),
    "line feeds": in_signed_part(b"\n"),
    "near delimiters": lambda size: WALKED + filled(b"--bb\r\n", size),
    "parts": lambda size: WALKED + filled(b"--b\r\n\r\n" + b"x" * 5000 + b"\r\n", size),
    "parts with sections": lambda size: WALKED + filled(b"--b\r\n" + sections(900000), size),
    "nested dashes": lambda size: nested(60, b"\n" + filled(b"--\n", size)),
    "preamble": lambda size: GOOD.replace(b"\r\n\r\n", b"\r\n\r\n" + filled(b"\r--", size) + b"\r\n", 1),
    "armor": lambda size: UNDATED.replace(b"-----BEGIN", filled(b"-----BEGIN PGP SIGNATURE-----\n", size) + b"-----BEGIN"),
    "quoted lines in an mbox": lambda size: b"From a 1:00\n" + in_signed_part(b"\n>From \nFrom here")(size),
}


@unittest.skipIf(SANITIZED, "a sanitizer distorts time and memory")
class Growth(VerifyCase):
    def check(self, name, make, size, *options):
        """Returns the larger message's verdict."""
        (short, small, _), (long, large, verdict) = (cost(*CERTS, *options, self.write("message", make(each)))
                                                     for each in (size // 10, size))
        with self.subTest(name):
            self.assertLess(long, 20 * short + 0.5)
            self.assertLess(long, 1 + size / (5 * MEGABYTE))
            self.assertLess(large - small, (8 * size + 16 * MEGABYTE) // 1024)
        return verdict

    def test_headers(self):
        for name, make in HEADERS.items():
            self.check(name, make, 1000000)

    def test_bodies(self):
        for name, make in BODIES.items():
            self.check(name, make, 40 * MEGABYTE)

    def test_signed_mail(self):
        key = signing.new_key(self)
        for form, ending in itertools.product(("unobtrusive", "pgp-mime"), (b"\r\n", b"\n")):
            def make(size, form=form, ending=ending):
                return signing.signed(key, form=form, body=filled("x" * 76 + "\n", size)).replace(b"\r\n", ending)
            self.assertEqual(self.check(form, make, 100 * MEGABYTE, *self.trusting(key))["status"], "signed-only")

    def test_many_large_messages_take_the_memory_of_a_few(self):
        key = signing.new_key(self)
        letter = signing.letter(key.user)
        payload = envelopes.attachment(bytes(8 * MEGABYTE), "application/pdf", "a.pdf").under(letter.fields, 'hp="clear"')
        message = envelopes.unobtrusive(payload, key).message(letter.fields).replace(b"\r\n", b"\n")
        peaks = []
        for count in (6, 60):
            with open(self.folder / "mbox", "wb") as mbox:
                mbox.writelines([b"From a Mon Jan  6 09:00:00 2025\n", message, b"\n"] * count)
            _, peak, verdict = cost(*self.trusting(key), self.folder / "mbox")
            self.assertEqual((verdict["message"], verdict["status"]), (count, "signed-only"))
            peaks.append(peak)
        self.assertLess(peaks[1], 1.5 * peaks[0])
