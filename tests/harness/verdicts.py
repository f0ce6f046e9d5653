"""Running `mailproof verify` over messages that a test makes."""
import json
import os
import resource
import tempfile

from . import CORPUS, MAILPROOF, SANITIZED, Case, json_lines, run
from .samples import sample

__all__ = ["CERTS", "SIGNED", "VerifyCase", "capped", "codes", "cost", "details", "plain", "rows", "sample", "values"]

CERTS = ("--certs", CORPUS / "certs")
SIGNED = ("signed-only", "signed-and-encrypted")


def rows(status):
    """The rows of expected.jsonl with that status, each with its "message"."""
    return [{**row, "message": (CORPUS / row["file"]).read_bytes()}
            for row in json_lines((CORPUS / "expected.jsonl").read_bytes()) if row["status"] == status]


def codes(verdict):
    return [note["code"] for note in verdict["diagnostics"]]


def details(verdict, code):
    return "\n".join(note["detail"] for note in verdict["diagnostics"] if note["code"] == code)


def values(fields):
    return {field["name"]: field["value"] for field in fields}


def plain(verdict):
    """Without what depends on the file or on --debug."""
    return {key: value for key, value in verdict.items() if key not in ("file", "message", "diagnostics")}


def capped(megabytes):
    """Options for run() that cap the memory written to. A sanitizer needs far more."""
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (megabytes << 20, megabytes << 20))
    return {} if SANITIZED else {"preexec_fn": cap}


def cost(*words):
    """The CPU seconds, the peak kilobytes and the last verdict of `mailproof verify`."""
    # By way of time(1), since a child of ours would inherit our own peak.
    with tempfile.NamedTemporaryFile() as figures:
        done = run("/usr/bin/time", "-q", "-o", figures.name, "-f", "%U %S %M",
                   MAILPROOF, "verify", "--json", "--debug", *words, status=(0, 1))
        user, system, peak = figures.read().split()
    return float(user) + float(system), int(peak), json.loads(done.stdout.splitlines()[-1])


class VerifyCase(Case):
    def write(self, name, content):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
        return path

    def verdicts(self, messages, *options, **more):
        """The verdicts with their diagnostics, from one run over a Maildir."""
        maildir = tempfile.mkdtemp(dir=self.folder)
        os.mkdir(f"{maildir}/cur")
        for number, message in enumerate(messages):
            with open(f"{maildir}/cur/{number:07}", "wb") as file:
                file.write(message)
        found = json_lines(run(MAILPROOF, "verify", "--json", "--debug", *CERTS, *options, maildir,
                               status=(0, 1), **more).stdout)
        self.assertEqual(len(found), len(messages))
        return found

    def verdict(self, message, *options, **more):
        return self.verdicts([message], *options, **more)[0]

    def trusting(self, key):
        return "--certs", self.write(f"{key.fingerprint}.asc", key.certificate())
