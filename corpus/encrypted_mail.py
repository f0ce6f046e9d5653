"""Encrypted mail in both formats. Each confidential subject holds the word Nightjar."""
import dataclasses
from collections.abc import Callable

from collection import KEYS_MADE, Collection, altered, verdict
from envelopes import TEXT, Letter, Part, multipart, pgp_encrypted, pgp_signed, smime_opaque, smime_signed, text
from pgpkeys import GnuPG, GnuPGKey
from pki import P256, RSA, Identity, Registry

RECIPIENT = "Archive (test key, not secret) <archive@example.net>"
NOTICE = b"A test key of the mailproof corpus. It is public, and protects nothing.\n\n"
HIDDEN = "[...]"
CLOSED: dict[str, object] = {"status": "undecrypted", "signers": [], "header_protection": "none", "protected": {}}


@dataclasses.dataclass
class Format:
    prefix: str
    layer: str
    signer: GnuPGKey | Identity
    sign: Callable[[Part, int], Part]
    encrypt: Callable[[Part], Part]

    def seal(self, payload: Part, letter: Letter) -> Part:
        return self.encrypt(self.sign(payload, letter.time))

    def sealed(self, form: str = "cipher", **more: object) -> dict[str, object]:
        fields = {"Subject": "signed-and-encrypted", "From": "signed-only"}
        return verdict("signed-and-encrypted", [f"{self.layer}-encrypted", f"{self.layer}-signed"], [self.signer],
                       form, protection=fields) | more

    def unsigned(self, **more: object) -> dict[str, object]:
        fields = {"Subject": "encrypted-only", "From": "unprotected"}
        return verdict("encrypted-only", [f"{self.layer}-encrypted"], [], "cipher", protection=fields) | more


def add_hidden(corpus: Collection, letter: Letter, wrap: Callable[[Part], Part], expected: dict[str, object],
               why: str) -> None:
    """Adds LETTER with hp="cipher" and its subject obscured."""
    outer = letter.outer(Subject=HIDDEN)
    corpus.add(letter, wrap(letter.confidential(outer)), expected, why, outer)


def add_orders(corpus: Collection, form: Format) -> None:
    def letter_of(name: str, subject: str) -> Letter:
        return corpus.letter(f"{form.prefix}-{name}", form.signer.user, f"Nightjar: {subject}")

    def break_and_seal(payload: Part) -> Part:
        part = form.sign(payload, letter.time)
        return form.encrypt(dataclasses.replace(part, body=altered(part.body)))

    letter = letter_of("encrypted", "room booking")
    add_hidden(corpus, letter, form.encrypt, form.unsigned(), "no signature")
    letter = letter_of("signed-then-encrypted", "terms of the offer")
    add_hidden(corpus, letter, lambda part: form.seal(part, letter), form.sealed(), "two layers")
    letter = letter_of("altered-then-encrypted", "revised terms")
    add_hidden(corpus, letter, break_and_seal, form.unsigned(), "the signature inside is broken")
    letter = letter_of("encrypted-then-signed", "timetable")
    add_hidden(corpus, letter, lambda part: form.sign(form.encrypt(part), letter.time),
               form.sealed(layers=[f"{form.layer}-signed", f"{form.layer}-encrypted"]), "the signature is outside")

    letter = letter_of("encrypted-legacy-display", "valuation")
    shown = f"Subject: {letter.subject}\n\n{letter.content.body.decode()}"
    letter = dataclasses.replace(letter, content=text(shown, f'{TEXT}; hp-legacy-display="1"'))
    add_hidden(corpus, letter, lambda part: form.seal(part, letter), form.sealed(), "the body repeats the subject")


def add_pgp_mime(corpus: Collection, gnupg: GnuPG, signer: GnuPGKey) -> None:
    recipient, other = (gnupg.generate(user, at=KEYS_MADE, subkey=("cv25519", "encr"))
                        for user in (RECIPIENT, "Director <director@example.org>"))
    corpus.write("secret/archive-test-key.asc", NOTICE + recipient.secret())
    form = Format("pgpmime", "openpgp", signer, lambda part, time: pgp_signed(part, signer, time),
                  lambda part: pgp_encrypted(recipient.encrypt(bytes(part))))
    add_orders(corpus, form)

    def combine(payload: Part) -> Part:
        return pgp_encrypted(recipient.encrypt(bytes(payload), signer, letter.time))

    letter = corpus.letter("pgpmime-signed-and-encrypted-combined", signer.user, "Nightjar: bank references")
    add_hidden(corpus, letter, combine, form.sealed(), "signed and encrypted in one OpenPGP message")

    letter = corpus.letter("pgpmime-encrypted-v1", signer.user, "Nightjar: signatories")
    display = text(f"Subject: {letter.subject}\n", 'text/rfc822-headers; protected-headers="v1"')
    letter = dataclasses.replace(letter, content=multipart("mixed", display, letter.content))
    corpus.add(letter, combine(letter.protected('protected-headers="v1"')), form.sealed("v1"),
               "the older form, with its Legacy Display part", letter.outer(Subject="..."))

    letter = corpus.letter("pgpmime-encrypted-from-mismatch", other.user, "Nightjar: wire the deposit")
    outer = letter.outer(From="Prize <prize@fraud.example>", Subject=HIDDEN)
    corpus.add(letter, form.encrypt(letter.confidential(letter.outer(Subject=HIDDEN))),
               form.unsigned(altered_headers=["From"]), "no signature binds the inner From", outer)

    letter = corpus.letter("pgpmime-encrypted-other-key", signer.user, "Nightjar: for the director")
    add_hidden(corpus, letter, lambda part: pgp_encrypted(other.encrypt(bytes(part))), CLOSED, "for someone else")
    letter = corpus.letter("pgpmime-encrypted-damaged", signer.user, "Nightjar: final figures")
    add_hidden(corpus, letter, lambda part: pgp_encrypted(damaged(recipient.encrypt(bytes(part)))), CLOSED,
               "the integrity check fails")


def damaged(ciphertext: bytes) -> bytes:
    return ciphertext[:-1] + bytes([ciphertext[-1] ^ 1])


def add_smime(corpus: Collection, registry: Registry, signer: Identity) -> None:
    rsa, other = (registry.mailbox(user, signer.issuer, RSA, keyUsage="keyEncipherment")
                  for user in (RECIPIENT, "Director <director@example.org>"))
    curve = registry.mailbox(RECIPIENT, signer.issuer, P256, keyUsage="keyAgreement")
    corpus.write("secret/archive-test-key-rsa.pem", NOTICE + rsa.key.read_bytes() + rsa.certificate.read_bytes())
    corpus.write("secret/archive-test-key-ec.pem", NOTICE + curve.key.read_bytes())
    form = Format("smime", "smime", signer, lambda part, time: smime_signed(part, signer.sign(bytes(part), at=time)),
                  lambda part: smime_opaque(rsa.encrypt(bytes(part)), "enveloped-data"))
    add_orders(corpus, form)

    def authenticated(payload: Part) -> bytes:
        inner = smime_opaque(signer.sign(bytes(payload), "-nodetach", at=letter.time), "signed-data")
        return curve.encrypt(bytes(inner), "aes-256-gcm")

    letter = corpus.letter("smime-encrypted-gcm", signer.user, "Nightjar: escrow")
    add_hidden(corpus, letter, lambda part: smime_opaque(authenticated(part), "authEnveloped-data"), form.sealed(),
               "ECDH and AES-GCM around opaque signed-data")
    letter = corpus.letter("smime-encrypted-damaged", signer.user, "Nightjar: escrow account")
    add_hidden(corpus, letter, lambda part: smime_opaque(damaged(authenticated(part)), "authEnveloped-data"), CLOSED,
               "the integrity check fails")
    letter = corpus.letter("smime-encrypted-other-key", signer.user, "Nightjar: for the director")
    add_hidden(corpus, letter, lambda part: smime_opaque(other.encrypt(bytes(part)), "enveloped-data"), CLOSED,
               "for someone else")

    letter = corpus.letter("smime-encrypted-rfc8551", signer.user, "Nightjar: warranties")
    corpus.add(letter, form.seal(letter.wrapped(), letter), form.sealed("rfc8551"), "a wrapped message",
               letter.outer(Subject=HIDDEN))

    letter = corpus.letter("smime-encrypted-legacy-display-html", signer.user, "Nightjar: press release")
    page = (f'<html><body>\n<div class="header-protection-legacy-display">\n<pre>Subject: {letter.subject}</pre>\n'
            "</div>\n<p>The draft is in the usual place.</p>\n</body></html>\n")
    letter = dataclasses.replace(letter, content=text(page, 'text/html; charset=utf-8; hp-legacy-display="1"'))
    add_hidden(corpus, letter, lambda part: form.seal(part, letter), form.sealed(), "the page repeats the subject")
