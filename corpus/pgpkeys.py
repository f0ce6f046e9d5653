"""OpenPGP keys and signatures from GnuPG and OpenPGP.js. Times are in seconds; None is now."""
import base64
import dataclasses
import email.utils
import json
import pathlib
import shutil
import tempfile

from programs import format_time, output_of

REVOCATION_REASONS = {"none": 0, "compromised": 1, "superseded": 2, "retired": 3}


class GnuPG:
    """A throw-away GnuPG home. close() stops its agent and removes it."""

    def __init__(self) -> None:
        # The agent's socket needs a short path.
        self.home = pathlib.Path(tempfile.mkdtemp(prefix="mp-gpg-", dir="/tmp"))

    def __enter__(self) -> "GnuPG":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        output_of("gpgconf", "--homedir", self.home, "--kill", "all")
        output_of("gpgconf", "--homedir", self.home, "--remove-socketdir")
        shutil.rmtree(self.home, ignore_errors=True)

    def run(self, *words: object, stdin: bytes = b"", at: int | None = None) -> bytes:
        clock = [] if at is None else ["--faked-system-time", f"{at}!"]
        return output_of("gpg", "--homedir", self.home, "--batch", "--yes", "--no-tty", "--pinentry-mode",
                         "loopback", "--passphrase", "", "--trust-model", "always", *clock, *words, stdin=stdin)

    def generate(self, user: str, algorithm: str = "ed25519", *, at: int | None = None,
                 usage: str = "sign", subkey: tuple[str, str] | None = None) -> "GnuPGKey":
        """SUBKEY is an algorithm and a usage, such as ("cv25519", "encr")."""
        status = self.run("--status-fd", 1, "--quick-generate-key", user, algorithm, usage, "never", at=at)
        fingerprint = status.split(b"KEY_CREATED")[1].split()[1].decode()
        if subkey:
            self.run("--quick-add-key", fingerprint, *subkey, "never", at=at)
        return GnuPGKey(self, user, fingerprint)


@dataclasses.dataclass
class GnuPGKey:
    gnupg: GnuPG
    user: str
    fingerprint: str
    digest: str = "sha512"

    def certificate(self, armor: bool = True) -> bytes:
        return self.gnupg.run(*["--armor"] * armor, "--export", self.fingerprint)

    def secret(self) -> bytes:
        return self.gnupg.run("--armor", "--export-secret-keys", self.fingerprint)

    def sign(self, data: bytes, at: int | None = None) -> bytes:
        """A detached signature, in binary."""
        return self.gnupg.run("--local-user", self.fingerprint, "--digest-algo", self.digest, "--detach-sign",
                              stdin=data, at=at)

    def encrypt(self, data: bytes, signer: "GnuPGKey | None" = None, at: int | None = None) -> bytes:
        """A message to this key, in binary. SIGNER must be in the same home."""
        signing = ["--sign", "--local-user", signer.fingerprint] if signer else []
        return self.gnupg.run("--encrypt", "--recipient", self.fingerprint, *signing, stdin=data, at=at)

    def expire(self, on: int, at: int | None = None) -> None:
        self.gnupg.run("--quick-set-expire", self.fingerprint, format_time(on, "%Y%m%dT%H%M%S"), at=at)

    def revocation(self, reason: str = "compromised", at: int | None = None) -> bytes:
        """A loose revocation certificate. The key in the home stays as it is."""
        answers = f"y\n{REVOCATION_REASONS[reason]}\n\ny\n".encode()
        return self.gnupg.run("--no-batch", "--command-fd", 0, "--armor", "--gen-revoke", self.fingerprint,
                              stdin=answers, at=at)


class JavaScriptKey:
    """A key of OpenPGP.js. ALGORITHM holds options of its generateKey."""

    def __init__(self, user: str, version: int, algorithm: dict[str, object], digest: str, at: int) -> None:
        name, address = email.utils.parseaddr(user)
        self.key = self.ask(time=at, user={"name": name, "email": address}, version=version, algorithm=algorithm)
        self.user, self.digest, self.fingerprint = user, digest, self.key["fingerprint"]

    @staticmethod
    def ask(**request: object) -> dict[str, str]:
        script = pathlib.Path(__file__).with_name("openpgpjs.mjs")
        answer: dict[str, str] = json.loads(output_of("node", script, stdin=json.dumps(request).encode()))
        return answer

    def certificate(self) -> bytes:
        return self.key["certificate"].encode()

    def sign(self, data: bytes, at: int | None) -> bytes:
        answer = self.ask(time=at, secret=self.key["secret"], digest=self.digest, data=base64.b64encode(data).decode())
        return base64.b64decode(answer["signature"])


Key = GnuPGKey | JavaScriptKey
