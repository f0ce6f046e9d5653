"""run.py [PART]...: the benchmarks behind docs/performance.md. Each part makes its own mail.

    throughput   mailproofd --once and mailproof verify, beside the references, on four sets
    scale        200,000 messages: rate, memory, index size, restart, and the Debian keyring
    fleet        1,000 idle accounts, and how soon new mail has its verdict
    answers      get, search and report at 1,000,000 records

Rates are medians of five rounds, in each of which everything that is compared runs once.
"""
import copy
import os
import pathlib
import shutil
import statistics
import subprocess
import sys
import time

sys.dont_write_bytecode = True
sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
import fleet
from harness import MAILPROOF, MAILPROOFD, run
from harness.bulk import TOOLS, make_mail
from harness.daemon import Daemon
from harness.dovecot import Dovecot

ROUNDS = 5
CLOSE_ROUNDS = 21  # for a difference that is smaller than the noise of five
DEBIAN_KEYRING = "/usr/share/keyrings/debian-keyring.gpg"


def timed(*words, statuses=(0,), **options):
    """Seconds, and peak memory in MB."""
    start = time.perf_counter()
    with subprocess.Popen(words, stdout=subprocess.DEVNULL, **options) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if os.waitstatus_to_exitcode(status) not in statuses:
        sys.exit(f"{words} failed")
    return time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e6


def reference(*words, **options):
    return float(run(TOOLS / "reference", *words, **options).stdout)


def on_each_core(name):
    """A virtual machine's cores can differ by half, and the scheduler picks either."""
    return [reference(name, preexec_fn=lambda: os.sched_setaffinity(0, [core])) for core in os.sched_getaffinity(0)]


def medians(measures):
    """MEASURES maps names to functions. Runs them by turns."""
    rounds = [{name: measure() for name, measure in measures.items()} for _ in range(ROUNDS)]
    return {name: statistics.median(results[name] for results in rounds) for name in measures}


def close_ratio(what, ours, reference_rate):
    """Each round has a ratio of its own, so that a slow spell of the machine hits both sides."""
    ratios = [ours() / reference_rate() for _ in range(CLOSE_ROUNDS)]
    low, median, high = statistics.quantiles(ratios, n=4)
    return f"| {what} | {median:.2f} | {low:.2f} to {high:.2f} |"


class MailSet:
    def __init__(self, dovecot, kind, count):
        self.dovecot, self.count, self.user = dovecot, count, f"{kind}{count}"
        self.signed = count // 10 if kind == "mix" else count
        self.home = make_mail(dovecot, self.user, kind, count)
        self.daemon = Daemon(dovecot.folder / f"daemon-{self.user}", certs=self.home / "certs")
        self.daemon.add_account(self.user, dovecot)
        self.peak = 0
        os.sync()
        self.raw()

    def also_trusting(self, keyring):
        """The same mail with a daemon of its own."""
        other = copy.copy(self)
        other.daemon = Daemon(self.dovecot.folder / f"keyring-{self.user}", certs=self.home / "certs")
        other.daemon.add_account(self.user, self.dovecot, certs=keyring)
        return other

    def raw(self):
        return reference("socket", self.dovecot.port, self.user, self.count)

    def once(self):
        self.daemon.write()
        seconds, peak = timed(MAILPROOFD, "-c", self.daemon.config, "--once")
        self.peak = max(self.peak, peak)
        return seconds

    def backfill(self):
        shutil.rmtree(self.daemon.state, ignore_errors=True)
        seconds = self.once()
        found = [int(self.daemon.cli("count", query).stdout) for query in ("to:archive", "status:signed-only")]
        if found != [self.count, self.signed]:
            sys.exit(f"{self.user}: the index has {found}")
        return self.count / seconds

    def verify(self):
        seconds, _ = timed(MAILPROOF, "verify", "--json", "--certs", self.home / "certs", self.home / "Maildir",
                           statuses=(0 if self.signed == self.count else 1,))
        return self.count / seconds

    def bytes_a_message(self):
        return sum(path.stat().st_size for path in self.daemon.state.iterdir()) / self.count


def other_tools(mail):
    """Measures of GPGME and notmuch, which share a GnuPG home."""
    home = mail.home / "gnupg"
    home.mkdir(mode=0o700)
    (home / "gpg.conf").write_text("no-autostart\ntrust-model always\n")
    (home / "pubring.gpg").write_bytes(b"".join(path.read_bytes() for path in (mail.home / "certs").iterdir()))

    few = mail.home / "notmuch"
    few.mkdir()
    paths = (path for path in sorted((mail.home / "Maildir/cur").iterdir()) if b"multipart/signed" in path.read_bytes())
    for _, path in zip(range(200), paths):
        shutil.copy(path, few)
    (home / "notmuch").write_text(f"[database]\npath={few}\n")
    env = {**os.environ, "GNUPGHOME": str(home), "NOTMUCH_CONFIG": str(home / "notmuch")}
    run("notmuch", "new", env=env)
    show = ("notmuch", "show", "--verify", "--format=json", "*")
    if run(*show, env=env).stdout.count(b'"sigstatus": [{"status": "good"') != 200:
        sys.exit("notmuch does not verify the mail")
    return {"a GPGME verify loop": lambda: reference("gpgme", mail.home, env=env),
            "notmuch show --verify": lambda: 200 / timed(*show, env=env)[0]}


def throughput():
    with Dovecot() as dovecot:
        mail = MailSet(dovecot, "ed25519", 20000)
        rates = medians({
            "mailproofd --once": mail.backfill, "mailproof verify": mail.verify, "Dovecot to a raw socket": mail.raw,
            "bare Ed25519, libsodium, one core": lambda: statistics.mean(on_each_core("sodium")),
            "bare Ed25519, OpenSSL, one core": lambda: statistics.mean(on_each_core("openssl")),
            "an RNP verify loop": lambda: reference("rnp", mail.home), **other_tools(mail)})
        print("| 20,000 messages, Ed25519 | a second | `--once` to it | `verify` to it |\n|---|--:|--:|--:|")
        for name, rate in rates.items():
            print(f"| {name} | {rate:,.0f} | {rates['mailproofd --once'] / rate:.2f} | {rates['mailproof verify'] / rate:.2f} |")
        print(f"\nPeak memory of --once: {mail.peak:.0f} MB\n")

        close = [close_ratio("`--once` to the raw socket", mail.backfill, mail.raw),
                 close_ratio("`verify` to libsodium", mail.verify, lambda: statistics.mean(on_each_core("sodium"))),
                 close_ratio("`verify` to libsodium on the faster core", mail.verify, lambda: max(on_each_core("sodium")))]

        print("| set | raw socket | `--once` | to raw | `verify` | peak MB |\n|---|--:|--:|--:|--:|--:|")
        for kind, count in (("mix", 10000), ("rsa", 10000), ("smime", 10000)):
            mail = MailSet(dovecot, kind, count)
            rates = medians({"raw": mail.raw, "once": mail.backfill, "verify": mail.verify})
            print(f"| {kind}, {count:,} | {rates['raw']:,.0f} | {rates['once']:,.0f} | {rates['once'] / rates['raw']:.2f} "
                  f"| {rates['verify']:,.0f} | {mail.peak:.0f} |", flush=True)
            if kind == "mix":
                close.append(close_ratio("`--once` to the raw socket, on the mix", mail.backfill, mail.raw))

        print(f"\n| over {CLOSE_ROUNDS} rounds | median | middle half |\n|---|--:|--:|", *close, sep="\n")


def scale():
    with Dovecot() as dovecot:
        print("| messages | certificates | a second | peak MB | index bytes a message | restart, s |\n|--:|---|--:|--:|--:|--:|")
        sets = [MailSet(dovecot, "ed25519", count) for count in (20000, 200000)]
        names = {mail: "100" for mail in sets} | {mail.also_trusting(DEBIAN_KEYRING): "100 and Debian's" for mail in sets}
        results = medians({(mail, what): getattr(mail, what) for mail in names for what in ("backfill", "once")})
        for mail, name in names.items():
            print(f"| {mail.count:,} | {name} | {results[mail, 'backfill']:,.0f} | {mail.peak:.0f} "
                  f"| {mail.bytes_a_message():,.0f} | {results[mail, 'once']:.2f} |")


def answers():
    subprocess.run([sys.executable, pathlib.Path(__file__).with_name("answers.py")], check=True)


if __name__ == "__main__":
    parts = {"throughput": throughput, "scale": scale, "fleet": fleet.main, "answers": answers}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    for part in sys.argv[1:] or parts:
        print(f"\n## {part}\n", flush=True)
        parts[part]()
