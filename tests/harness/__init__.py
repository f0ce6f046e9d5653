"""What the end-to-end tests share: paths, scratch folders and running the programs."""
import json
import os
import pathlib
import shutil
import subprocess
import tempfile
import time
import unittest

ROOT = pathlib.Path(__file__).resolve().parents[2]
BUILD = ROOT / os.environ.get("MAILPROOF_BUILD", "build")
SANITIZED = bool(os.environ.get("MAILPROOF_SANITIZE"))
MAILPROOF = BUILD / "mailproof"
MAILPROOFD = BUILD / "mailproofd"
CORPUS = ROOT / "corpus"
SHARED = ROOT.parent / "shared"

# A sanitizer's report must not pass for one of the programs' own exit statuses.
for _options in ("ASAN_OPTIONS", "UBSAN_OPTIONS", "TSAN_OPTIONS"):
    os.environ.setdefault(_options, "exitcode=99")


def scratch_folder():
    """A new folder with a short path, which Dovecot's users can pass through."""
    folder = pathlib.Path(tempfile.mkdtemp(prefix="mp-", dir="/tmp"))
    folder.chmod(0o711)
    return folder


def run(*words, status=0, stdin=b"", timeout=120, **options):
    """Runs a program and checks its exit status: one, a tuple of several, or None for any."""
    done = subprocess.run([str(word) for word in words], input=stdin, capture_output=True,
                          timeout=timeout, check=False, **options)
    if status is not None and done.returncode not in (status if isinstance(status, tuple) else (status,)):
        raise AssertionError(f"{words} exited with {done.returncode}, not {status}:\n"
                             + (done.stdout[-2000:] + done.stderr[-6000:]).decode(errors="replace"))
    return done


def json_lines(output):
    return [json.loads(line) for line in output.splitlines()]


def wait_for(condition, what="the condition", timeout=30):
    """Returns the first true result of CONDITION."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"gave up waiting for {what}")
        time.sleep(0.02)
    return result


class Case(unittest.TestCase):
    """A test with a scratch folder of its own in self.folder."""

    maxDiff = None

    def setUp(self):
        self.folder = scratch_folder()
        self.addCleanup(shutil.rmtree, self.folder, ignore_errors=True)
