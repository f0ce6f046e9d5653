"""The corpus as it is being written: its files, and the verdict that the rules give each message."""
import dataclasses
import json
import pathlib
from collections.abc import Sequence

from envelopes import Fields, Letter, Part, text
from pgpkeys import Key
from pki import Identity
from programs import day

KEYS_MADE = day("2024-01-08")
FIRST_MAIL = day("2025-01-06") + 9 * 3600
MAIL_INTERVAL = 67 * 3600 + 17 * 60

UNPROTECTED: dict[str, object] = {"status": "unprotected", "layers": [], "signers": [],
                                  "header_protection": "none", "protected": {}}
# Each body holds the first, which altered() turns into the second.
ORIGINAL, FORGED = b"Reference 4711", b"Reference 4712"


def altered(data: bytes) -> bytes:
    assert ORIGINAL in data
    return data.replace(ORIGINAL, FORGED)


def verdict(status: str, layers: Sequence[str], signers: Sequence[Key | Identity] = (),
            form: str = "none", **more: object) -> dict[str, object]:
    return {"status": status, "layers": list(layers), "signers": [signer.fingerprint for signer in signers],
            "header_protection": form, **more}


@dataclasses.dataclass
class Collection:
    folder: pathlib.Path
    rows: list[dict[str, object]] = dataclasses.field(default_factory=list)

    def write(self, path: str, content: bytes) -> None:
        (self.folder / path).parent.mkdir(exist_ok=True)
        (self.folder / path).write_bytes(content)

    def letter(self, name: str, sender: str, subject: str, on: str | None = None) -> Letter:
        """A letter dated ON, or else a little after the one before it."""
        time = day(on) + 10 * 3600 if on else FIRST_MAIL + len(self.rows) * MAIL_INTERVAL
        role = sender.split(" <")[0]
        body = text(f"Hello,\n\nthe details are in the usual place. {ORIGINAL.decode()}.\n\n{role}\n")
        return Letter(sender, subject, body, f"{name}@corpus.example", time)

    def add(self, letter: Letter, message: Part | bytes, expected: dict[str, object], why: str,
            outer: Fields | None = None) -> None:
        """A Part becomes a message under OUTER, or else under the letter's own fields."""
        path = f"mail/{letter.identifier.split('@')[0]}.eml"
        assert not (self.folder / path).exists(), path
        self.write(path, message if isinstance(message, bytes) else message.message(outer or letter.fields))
        if expected["header_protection"] != "none":
            expected = {"protected": {"Subject": letter.subject}, "altered_headers": [], **expected}
        self.rows.append({"file": path, **expected, "why": why})

    def finish(self) -> None:
        self.write("expected.jsonl", "".join(json.dumps(row) + "\n" for row in self.rows).encode())
