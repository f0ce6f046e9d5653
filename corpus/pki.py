"""X.509 certificates, CRLs and CMS from the openssl program. Times are in seconds; None is now."""
import dataclasses
import email.utils
import hashlib
import itertools
import pathlib
from collections.abc import Sequence

from programs import format_time, output_of

RSA = ("rsa:2048",)
ED25519 = ("ed25519",)
P256 = ("ec", "-pkeyopt", "ec_paramgen_curve:P-256")
P384 = ("ec", "-pkeyopt", "ec_paramgen_curve:P-384")
AUTHORITY = {"basicConstraints": "critical,CA:TRUE", "keyUsage": "critical,keyCertSign,cRLSign"}
MAILBOX = {"basicConstraints": "CA:FALSE", "keyUsage": "critical,digitalSignature",
           "extendedKeyUsage": "emailProtection"}


@dataclasses.dataclass
class Identity:
    user: str
    serial: int
    key: pathlib.Path
    certificate: pathlib.Path
    issuer: "Identity | None"

    @property
    def fingerprint(self) -> str:
        der = output_of("openssl", "x509", "-in", self.certificate, "-outform", "DER")
        return hashlib.sha256(der).hexdigest().upper()

    def sign(self, data: bytes, *options: object, at: int | None = None) -> bytes:
        """Signed-data in DER, with the issuer's certificate unless that is a root."""
        chain = ["-certfile", self.issuer.certificate] if self.issuer and self.issuer.issuer else []
        return output_of("openssl", "cms", "-sign", "-binary", "-outform", "DER", "-signer", self.certificate,
                         "-inkey", self.key, *chain, *options, stdin=data, at=at)

    def encrypt(self, data: bytes, cipher: str = "aes-256-cbc", *options: object) -> bytes:
        return output_of("openssl", "cms", "-encrypt", "-binary", "-outform", "DER", f"-{cipher}",
                         "-recip", self.certificate, *options, stdin=data)

    def crl(self, revoked: Sequence[tuple["Identity", str, int]], at: int | None = None) -> bytes:
        """A CRL in PEM. Each entry is a certificate, the name of a reason, and a time."""
        index, settings = self.key.with_suffix(".index"), self.key.with_suffix(".cnf")
        index.write_text("".join(
            f"R\t491231235959Z\t{format_time(time, '%y%m%d%H%M%SZ')},{reason}\t{who.serial:04X}\tunknown\t/CN=x\n"
            for who, reason, time in revoked))
        settings.write_text(f"[ca]\ndefault_ca = it\n[it]\ndatabase = {index}\ndefault_md = sha256\n")
        return output_of("openssl", "ca", "-gencrl", "-config", settings, "-crldays", 30,
                         "-cert", self.certificate, "-keyfile", self.key, at=at)


class Registry:
    """Issues certificates, valid from AT on, and keeps their files in FOLDER."""

    def __init__(self, folder: pathlib.Path, at: int | None = None) -> None:
        self.folder, self.at, self.serials = folder, at, itertools.count(0x1001)

    def issue(self, user: str, subject: str, issuer: Identity | None, extensions: dict[str, str],
              algorithm: Sequence[str] = P256, days: int = 36500) -> Identity:
        serial = next(self.serials)
        made = Identity(user, serial, self.folder / f"{serial}.key", self.folder / f"{serial}.pem", issuer)
        signer = ["-CA", issuer.certificate, "-CAkey", issuer.key] if issuer else []
        added = [word for name, value in extensions.items() if value for word in ("-addext", f"{name}={value}")]
        output_of("openssl", "req", "-x509", "-config", "/dev/null", "-newkey", *algorithm, "-noenc", "-utf8",
                  "-subj", f"/O=mailproof tests{subject}", "-set_serial", serial, "-days", days, *signer, *added,
                  "-keyout", made.key, "-out", made.certificate, at=self.at)
        return made

    def authority(self, name: str, issuer: Identity | None = None, algorithm: Sequence[str] = P256,
                  **extensions: str) -> Identity:
        return self.issue(name, f"/CN={name}", issuer, AUTHORITY | extensions, algorithm)

    def mailbox(self, user: str, issuer: Identity | None, algorithm: Sequence[str] = P256, days: int = 36500,
                **extensions: str) -> Identity:
        name, address = email.utils.parseaddr(user)
        return self.issue(user, f"/CN={name}", issuer,
                          MAILBOX | {"subjectAltName": f"email:{address}"} | extensions, algorithm, days)
