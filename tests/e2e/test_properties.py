"""Properties that hold for all of the corpus, tried on changes drawn from a fixed seed."""
import base64
import os
import random
import re

from harness import CORPUS, MAILPROOF, run
from harness.signing import envelopes
from harness.verdicts import CERTS, SIGNED, VerifyCase, plain, rows, sample

SEED = int(os.environ.get("MAILPROOF_SEED", "1"))
KEYS = [word for path in sorted(CORPUS.glob("secret/*.pem")) for word in ("--smime-key", path)]
# A signature that states no time is dated now, so that verdict differs from run to run.
ALL = [path.read_bytes() for path in sorted(CORPUS.glob("mail/*.eml")) if path.stem != "smime-no-attributes"]


def signed_range(message):
    """Where the bytes under a detached signature are, less the line ends that close them."""
    found = re.search(rb'boundary="(\w+)"', message.split(b"\r\n\r\n")[0])
    if found:
        return re.search(rb"(?s)--%s\r?\n(?:Sig:[^\n]*\n(?: [^\n]*\n)*)*(.*?)[\r\n]+--%s" % (found[1], found[1]),
                         message).span(1)
    return None


class Properties(VerifyCase):
    def setUp(self):
        super().setUp()
        self.random = random.Random(SEED)
        self.signed = [row["message"] for row in rows("signed-only")]

    def changed(self, data, start, end):
        """DATA with a byte changed, added or removed, and not just in the style of a line end."""
        while True:
            at = self.random.randrange(start, end)
            byte = bytes([self.random.choice([self.random.randrange(256), *b" \t\r\n", data[at] ^ 0x20])])
            new = data[:at] + self.random.choice([byte, byte + data[at:at + 1], b""]) + data[at + 1:]
            if envelopes.crlf(new) != envelopes.crlf(data):
                return new

    def test_no_change_to_a_signed_byte_leaves_a_message_signed(self):
        changed = []
        for message in self.signed:
            if span := signed_range(message):
                changed += [self.changed(message, *span) for _ in range(30)]
                continue
            header, body = message.split(b"\r\n\r\n")
            cms = base64.b64decode(body)
            start, end = cms.index(b"From: "), cms.index(b"Reference 4711")
            changed += [header + b"\r\n\r\n" + base64.encodebytes(self.changed(cms, start, end)) for _ in range(30)]
        self.assertGreater(len(changed), 1000)
        for message, verdict in zip(changed, self.verdicts(changed)):
            self.assertEqual(verdict["status"], "unprotected", message)

    def test_no_change_to_outer_fields_alters_a_protected_value(self):
        added = [b"Subject: forged", b"From: forger@example.com", b"HP-Outer: Subject: forged", b"Sig: t=p; b=AAAA",
                 b"To: \xfc", b"Content-Language: forged", b" continued", b"Date: 1 Jan 1999 00:00"]
        originals = [(message, verdict) for message, verdict in zip(ALL, self.verdicts(ALL, *KEYS))
                     if verdict["protected_headers"]]
        trials = []
        for message, verdict in originals * 12:
            end = message.index(b"MIME-Version")
            extra = b"X: y\r\n" + self.random.choice(added) + b"\r\n"
            trials += [(self.changed(message, 0, end), verdict), (extra + message, verdict),
                       (message[:end] + extra + message[end:], verdict)]
        kept = 0
        for (message, before), after in zip(trials, self.verdicts([message for message, _ in trials], *KEYS)):
            if after["status"] != "unprotected":
                kept += 1
                self.assertEqual(*([(field["name"], field["value"]) for field in verdict["protected_headers"]]
                                   for verdict in (before, after)), message)
        self.assertGreater(kept, len(trials) // 2)

    def test_line_ends_change_no_verdict(self):
        expected = [plain(verdict) for verdict in self.verdicts(ALL, *KEYS)]
        for ends in ([b"\n"], [b"\r\n"], [b"\n", b"\r\n"], [b"\n"] + [b"\r\n"] * 9):
            restyled = [re.sub(rb"\r?\n", lambda _, ends=ends: self.random.choice(ends), message) for message in ALL]
            for verdict, clean in zip(self.verdicts(restyled, *KEYS), expected):
                self.assertEqual(plain(verdict), clean)

    def test_a_cut_message_gets_a_verdict_and_is_not_signed(self):
        cuts = [message[:self.random.randrange(len(message.rstrip(b"=\r\n")))] for message in ALL for _ in range(15)]
        for name in ("unobtrusive-list-footer", "smime-opaque"):
            cuts += [sample(name)[:size] for size in range(len(sample(name).rstrip(b"=\r\n")))]
        for message, verdict in zip(cuts, self.verdicts(cuts, *KEYS)):
            self.assertNotIn(verdict["status"], SIGNED, message)

    def test_broken_and_absent_signatures_look_the_same(self):
        broken = [row["message"] for row in rows("unprotected")]
        broken += [self.changed(message, *span) for message in self.signed if (span := signed_range(message))]
        absent = [message[:message.index(b"Content-")] + b"Content-Type: text/plain\r\n\r\nText\r\n" for message in broken]
        for options in ([], ["--json"]):
            outputs = []
            for messages in (broken, absent):
                for number, message in enumerate(messages):
                    self.write(f"box/{number}", message)
                done = run(MAILPROOF, "verify", *CERTS, *options, self.folder / "box", status=1)
                outputs.append((done.stdout, done.stderr))
            self.assertEqual(*outputs)

    def test_broken_and_absent_signatures_render_the_same(self):
        for name in ("unobtrusive-v4-ed25519-altered", "pgpmime-v4-rsa-altered", "smime-rsa-altered", "unknown-key"):
            broken = sample(name)
            start, end = signed_range(broken)
            payload = broken[start:end]
            absent = broken[:broken.index(b"Content-")] + payload[payload.index(b"Content-"):]
            self.assertEqual(*(run(MAILPROOF, "render", *CERTS, "-", stdin=message).stdout for message in (broken, absent)))
