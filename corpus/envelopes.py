"""Builds messages and wraps them in each cryptographic envelope. All lines end in CRLF."""
import base64
import dataclasses
import email.header
import email.utils
import hashlib
from collections.abc import Iterable, Sequence

from pgpkeys import Key

Fields = list[tuple[str, str]]
TEXT = "text/plain; charset=utf-8"


def crlf(data: bytes) -> bytes:
    return data.replace(b"\r\n", b"\n").replace(b"\n", b"\r\n")


def base64_lines(data: bytes) -> bytes:
    return crlf(base64.encodebytes(data))


def folded_base64(data: bytes) -> str:
    text = base64.b64encode(data).decode()
    return "\r\n ".join(text[at:at + 64] for at in range(0, len(text), 64))


def encoded_words(text: str, charset: str = "utf-8") -> str:
    return email.header.Header(text, charset, header_name="Subject").encode(linesep="\r\n")


def armor(label: str, data: bytes) -> bytes:
    """With the checksum, without which GnuPG 2.2 can misread the end (RFC 9580 section 6.1)."""
    checksum = 0xB704CE
    for byte in data:
        checksum ^= byte << 16
        for _ in range(8):
            checksum = checksum << 1 ^ (0x1864CFB if checksum & 0x800000 else 0)
    return (f"-----BEGIN PGP {label}-----\r\n\r\n".encode() + base64_lines(data)
            + b"=" + base64_lines(checksum.to_bytes(3, "big")) + f"-----END PGP {label}-----\r\n".encode())


@dataclasses.dataclass(frozen=True)
class Part:
    """A MIME entity. FIELDS come before its Content-Type."""

    body: bytes
    content_type: str = TEXT
    fields: Sequence[tuple[str, str]] = ()

    def __bytes__(self) -> bytes:
        fields = [*self.fields, ("Content-Type", self.content_type)]
        return "".join(f"{name}: {value}\r\n" for name, value in fields).encode() + b"\r\n" + self.body

    def under(self, fields: Iterable[tuple[str, str]], parameter: str = "") -> "Part":
        """A copy with FIELDS in front, and PARAMETER added to its type."""
        return Part(self.body, self.content_type + (parameter and f";\r\n {parameter}"), [*fields, *self.fields])

    def message(self, fields: Fields) -> bytes:
        return bytes(self.under([*fields, ("MIME-Version", "1.0")]))


def text(content: str, content_type: str = TEXT) -> Part:
    return Part(crlf(content.encode()), content_type)


def attachment(data: bytes, content_type: str, name: str) -> Part:
    return Part(base64_lines(data), content_type,
                [("Content-Transfer-Encoding", "base64"), ("Content-Disposition", f'attachment; filename="{name}"')])


def multipart(subtype: str, *parts: Part | bytes) -> Part:
    encoded = [bytes(part) for part in parts]
    boundary = hashlib.sha256(b"".join(encoded)).hexdigest()[:16]
    body = b"".join(f"--{boundary}\r\n".encode() + part + b"\r\n" for part in encoded)
    return Part(body + f"--{boundary}--\r\n".encode(), f'multipart/{subtype};\r\n boundary="{boundary}"')


def unobtrusive(payload: Part, *keys: Key, at: int | None = None) -> Part:
    signatures = [("Sig", f"t=p; b={folded_base64(key.sign(bytes(payload), at))}") for key in keys]
    return multipart("mixed", payload.under(signatures))


def pgp_signed(payload: Part, key: Key, at: int | None = None) -> Part:
    signature = Part(armor("SIGNATURE", key.sign(bytes(payload), at)), "application/pgp-signature")
    micalg = "pgp-" + key.digest.replace("_", "-")
    return multipart(f'signed; micalg={micalg};\r\n protocol="application/pgp-signature"', payload, signature)


def pgp_encrypted(ciphertext: bytes) -> Part:
    return multipart('encrypted; protocol="application/pgp-encrypted"',
                     text("Version: 1\n", "application/pgp-encrypted"),
                     Part(armor("MESSAGE", ciphertext), "application/octet-stream"))


def smime_signed(payload: Part, cms: bytes, media_type: str = "application/pkcs7-signature",
                 micalg: str = "sha-256") -> Part:
    return multipart(f'signed; micalg={micalg};\r\n protocol="{media_type}"', payload,
                     attachment(cms, media_type, "smime.p7s"))


def smime_opaque(cms: bytes, smime_type: str, media_type: str = "application/pkcs7-mime") -> Part:
    parameter = smime_type and f"; smime-type={smime_type}"
    return attachment(cms, f'{media_type}{parameter};\r\n name="smime.p7m"', "smime.p7m")


@dataclasses.dataclass(frozen=True)
class Letter:
    """A message before it is protected."""

    sender: str
    subject: str
    content: Part
    identifier: str
    time: int
    recipient: str = "Archive <archive@example.net>"
    charset: str = "utf-8"

    @property
    def fields(self) -> Fields:
        plain = self.subject.isascii() and self.subject.isprintable()
        return [("From", self.sender), ("To", self.recipient),
                ("Subject", self.subject if plain else encoded_words(self.subject, self.charset)),
                ("Date", email.utils.formatdate(self.time).replace("-0000", "+0000")),
                ("Message-ID", f"<{self.identifier}>")]

    def outer(self, **changes: str) -> Fields:
        return [(name, changes.get(name, value)) for name, value in self.fields]

    def protected(self, parameter: str = 'hp="clear"') -> Part:
        return self.content.under(self.fields, parameter)

    def confidential(self, outer: Fields) -> Part:
        """The payload of an encrypted message whose outer fields are OUTER (RFC 9788)."""
        copies = [("HP-Outer", f"{name}: {value}") for name, value in outer]
        return self.content.under([*self.fields, *copies], 'hp="cipher"')

    def wrapped(self) -> Part:
        """The payload in the form of RFC 8551 section 3.1."""
        return Part(self.content.message(self.fields), "message/rfc822")
