"""Mail by the thousand, and what a process uses: for the stress tests and the benchmarks."""
import os
import pathlib

from . import BUILD, run

TOOLS = BUILD / "tests/bench"


def make_mail(dovecot, user, kind, count):
    """Fills a new user's INBOX by tests/bench/mail. Returns the folder with certs/ and Maildir/."""
    home = dovecot.folder / "mail" / user
    run(TOOLS / "mail", kind, count, home, timeout=900)
    if os.geteuid() == 0:
        run("chown", "-R", "%d:%d" % dovecot.owner, home)
    dovecot.search(user, "UID 1")  # Dovecot makes its own index now, and not on the clock.
    return home


def megabytes(process, name="VmRSS"):
    """VmRSS is the memory in use now, and VmHWM the most so far."""
    lines = pathlib.Path(f"/proc/{process.pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(name + ":")) * 1024 / 1e6


def cpu_seconds(process):
    fields = pathlib.Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def descriptors(process):
    return len(os.listdir(f"/proc/{process.pid}/fd"))
