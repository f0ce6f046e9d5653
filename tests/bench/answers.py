#!/usr/bin/python3
"""answers.py [RECORDS]: times the socket's methods on an index of made-up records, a million by default.

Needs `make all build/tests/bench/records`. Times include this client's own, and are in milliseconds.
"""
import pathlib
import random
import shutil
import statistics
import sys
import threading
import time

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1]))
from harness import run, scratch_folder
from harness.bulk import TOOLS
from harness.daemon import Daemon
from harness.dovecot import Dovecot

pick = random.Random(1).randrange


def sender():
    number = 4 * pick(25, 5000) + 1
    return number, f"sender{number}@domain{number % 2000}.example"


def one_day():
    month, day = f"{pick(2015, 2025)}-{pick(1, 13):02}", pick(1, 28)
    return f"since:{month}-{day:02} before:{month}-{day + 1:02}"


def searches(count):
    """Queries over the names and words of records.c: a label, how many to run, and their maker."""
    return [
        ("word", 500, lambda: f"word{pick(500, 30000)}"),
        ("rare and common word", 500, lambda: f"word{pick(500, 30000)} word0"),
        ("phrase", 500, lambda: f'subject:"word{pick(500, 30000)} word1"'),
        ("prefix", 500, lambda: f"word{pick(1000, 3000)}*"),
        ("CJK", 200, lambda: "議の"),
        ("from: address", 500, lambda: f"from:{sender()[1]}"),
        ("from: domain", 500, lambda: f"from:@domain{pick(100, 2000)}.example"),
        ("signed.from:", 500, lambda: f"signed.from:{sender()[1]}"),
        ("signer:", 500, lambda: f"signer:{2 * sender()[0]:040X}"),
        ("sender, not signed", 500, lambda: f"from:{sender()[1]} -status:signed"),
        ("id:", 500, lambda: f"id:{pick(count)}@mail.example"),
        ("one day", 500, one_day),
        ("account and folder", 500, lambda: f"account:user{pick(50, 200)} mailbox:Archive"),
        ("account and common word", 500, lambda: f"account:user{pick(50, 200)} word{pick(10)}"),
        ("rare status", 200, lambda: "status:undecrypted"),
        ("altered:", 200, lambda: "altered:subject"),
        ("unselective: all", 200, lambda: ""),
        ("unselective: signed", 200, lambda: "status:signed-only"),
        ("unselective: commonest word", 20, lambda: "word0"),
    ]


def timed(connection, method, **params):
    """Until the answer has come, but before it is parsed."""
    start = time.perf_counter()
    connection.send(method, **params)
    line = connection.lines.readline()
    elapsed = time.perf_counter() - start
    if b'"result"' not in line[:40] or line.endswith(b'"result":null}\n'):
        raise SystemExit(f"{method} {params}: {line}")
    return 1000 * elapsed


def show(label, times):
    times = sorted(times)
    print(f"{label:38} {len(times):6} {statistics.median(times):9.2f} {times[int(len(times) * 0.99)]:9.2f}", flush=True)


def measure(daemon, count):
    places = daemon.rows("SELECT account, mailbox, uid, message_id, sha256 FROM messages WHERE id % 97 = 0")

    def get(connection):
        account, mailbox, uid, *_ = places[pick(len(places))]
        return timed(connection, "get", account=account, mailbox=mailbox, uid=uid)

    print(f"{'':38} {'calls':>6} {'median':>9} {'99th':>9}")
    with daemon.connect() as connection, daemon.connect() as other:
        show("get", [get(connection) for _ in range(10000)])
        for column, name in (3, "message_id"), (4, "sha256"):
            show(f"get by {name}",
                 [timed(connection, "get", **{name: places[pick(len(places))][column]}) for _ in range(5000)])
        for label, calls, make in searches(count):
            show(f"search {label}", [timed(connection, "search", query=make()) for _ in range(calls)])
        show("count all", [timed(connection, "count") for _ in range(5)])
        show("report", [timed(connection, "report") for _ in range(3)])

        reports = threading.Thread(target=lambda: [timed(other, "report") for _ in range(3)])
        reports.start()
        during = []
        while reports.is_alive():
            during.append(get(connection))
        show("get during a report", during)


def main():
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 1000000
    daemon = Daemon(scratch_folder())
    try:
        rate = run(TOOLS / "records", count, daemon.state, timeout=3600).stdout.decode().strip()
        print(f"{count} records, stored at {rate}, {(daemon.state / 'index.db').stat().st_size // count} bytes each")
        with Dovecot() as dovecot:
            daemon.add_account("idle", dovecot, sweep_interval=None)
            measure(daemon.start(), count)
    finally:
        daemon.stop()
        shutil.rmtree(daemon.folder)


if __name__ == "__main__":
    main()
