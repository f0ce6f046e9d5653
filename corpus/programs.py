"""Runs the programs that make keys and signatures."""
import datetime
import os
import subprocess


def day(text: str) -> int:
    """Midnight, UTC, of an ISO date."""
    return int(datetime.datetime.fromisoformat(text).replace(tzinfo=datetime.timezone.utc).timestamp())


def format_time(time: int, pattern: str) -> str:
    return datetime.datetime.fromtimestamp(time, datetime.timezone.utc).strftime(pattern)


def output_of(*words: object, stdin: bytes = b"", at: int | None = None) -> bytes:
    """Runs a program, under faketime if AT is given, and raises if it fails."""
    clock = [] if at is None else ["faketime", "-f", format_time(at, "%Y-%m-%d %H:%M:%S")]
    done = subprocess.run([*clock, *map(str, words)], input=stdin, capture_output=True, check=False,
                          timeout=300, env={**os.environ, "TZ": "UTC", "LC_ALL": "C.UTF-8"})
    if done.returncode != 0:
        raise RuntimeError(f"{words} failed: {done.stderr.decode(errors='replace')}")
    return done.stdout
