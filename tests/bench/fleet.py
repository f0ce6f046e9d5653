"""What idle accounts cost, and the time from Dovecot's announcement to the verdict on the socket.

The announcement is timed by a second IMAP client, which idles on the same folder.
"""
import concurrent.futures
import itertools
import random
import socket
import statistics
import threading
import time

from harness import run
from harness.bulk import cpu_seconds, descriptors, make_mail, megabytes
from harness.daemon import Daemon
from harness.dovecot import MASTER_PASSWORD, MASTER_USER, PASSWORD, Dovecot

ACCOUNTS = 1000
IDLE_SECONDS = 60
BACKFILLS = 5
SETTINGS = """
default_client_limit = 4000
service imap {
  process_limit = 2000
}
"""


class Stopwatch:
    def __init__(self, dovecot, daemon, messages):
        self.dovecot, self.daemon, self.messages = dovecot, daemon, messages
        self.heard = {}
        self.changed = threading.Condition()
        self.subscriber = daemon.connect()
        self.subscriber.socket.settimeout(None)
        self.subscriber.call("subscribe", query="mailbox:INBOX")
        threading.Thread(target=self.listen, daemon=True).start()

    def listen(self):
        for line in self.subscriber.lines:
            now = time.perf_counter()
            with self.changed:
                self.heard[line.split(b'"account":"')[1].split(b'"')[0].decode()] = now
                self.changed.notify_all()

    def measure(self, user, delay=0.0):
        """Delivers a message. Returns the milliseconds, and when it was announced."""
        time.sleep(delay)
        with socket.create_connection(("127.0.0.1", self.dovecot.port)) as client, client.makefile("rb") as lines:
            client.sendall(f"a LOGIN {user} {PASSWORD}\r\nb EXAMINE INBOX\r\nc IDLE\r\n".encode())
            next(line for line in lines if line.startswith(b"+"))
            self.heard.pop(user, None)
            self.dovecot.drop(user, [next(self.messages)], into="new")
            next(line for line in lines if b"EXISTS" in line)
            announced = time.perf_counter()
        with self.changed:
            self.changed.wait_for(lambda: user in self.heard, 30)
        return (self.heard[user] - announced) * 1000, announced


def report(what, results):
    times = sorted(milliseconds for milliseconds, _ in results)
    print(f"| {what} | {len(times)} | {statistics.median(times):.0f} | {times[-1]:.0f} |", flush=True)


def during_backfill(stopwatch, users, name):
    """The deliveries whose announcement came while that account's 20,000 messages were being read."""
    daemon = stopwatch.daemon
    daemon.add_account(name, stopwatch.dovecot, sweep_interval=None)
    with concurrent.futures.ThreadPoolExecutor(20) as pool:
        pending = [pool.submit(stopwatch.measure, user, number * 0.1) for number, user in enumerate(random.sample(users, 20))]
        time.sleep(0.4)
        daemon.reload()
        start = time.perf_counter()
        while daemon.get(name, 20000, "Archive") is None:
            time.sleep(0.05)
        end = time.perf_counter()
    return [result for future in pending if start < (result := future.result())[1] < end]


def main():
    with Dovecot(SETTINGS) as dovecot:
        home = make_mail(dovecot, "source", "ed25519", 20000)
        messages = (path.read_bytes() for path in sorted((home / "Maildir/cur").iterdir()))
        messages = iter(list(itertools.islice(messages, 200)))
        backfills = [f"backfill{number}" for number in range(BACKFILLS)]
        for name in backfills:
            run("cp", "-al", f"{home}/Maildir/cur/.", dovecot.maildir(name, "Archive") / "cur")
            dovecot.search(name, "UID 1", "Archive")

        users = [f"user{number}" for number in range(ACCOUNTS)]
        daemon = Daemon(dovecot.folder / "daemon", certs=home / "certs")
        daemon.sections["fleet all"] = {
            "host": "127.0.0.1", "port": dovecot.tls_port, "ca_file": dovecot.ca_file, "master_user": MASTER_USER,
            "password_command": f"echo {MASTER_PASSWORD}", "users_command": f"seq -f user%.0f 0 {ACCOUNTS - 1}"}
        start = time.perf_counter()
        try:
            daemon.start(synced=False)
            while not daemon.status()["synced"]:
                time.sleep(0.5)
            print(f"{ACCOUNTS:,} accounts over TLS are logged in and idle after {time.perf_counter() - start:.0f} s.")
            before = cpu_seconds(daemon.process)
            time.sleep(IDLE_SECONDS)
            share = (cpu_seconds(daemon.process) - before) / IDLE_SECONDS
            print(f"Idle for {IDLE_SECONDS} s: {share:.2%} of a core, {megabytes(daemon.process):.0f} MB, "
                  f"{descriptors(daemon.process)} descriptors.\n")

            stopwatch = Stopwatch(dovecot, daemon, messages)
            print("| announcement to verdict | deliveries | median ms | slowest ms |\n|---|--:|--:|--:|")
            report("all idle", [stopwatch.measure(user) for user in random.sample(users, 30)])
            report("during a backfill", [result for name in backfills for result in during_backfill(stopwatch, users, name)])
            print(f"\nPeak memory: {megabytes(daemon.process, 'VmHWM'):.0f} MB")
        finally:
            daemon.stop()
