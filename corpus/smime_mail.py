"""Mail signed with S/MIME."""
from collection import UNPROTECTED, Collection, altered, verdict
from envelopes import Letter, Part, smime_opaque, smime_signed
from pki import ED25519, MAILBOX, P384, RSA, Identity, Registry
from programs import day, output_of


def signed(letter: Letter, who: Identity, *options: object, payload: Part | None = None,
           micalg: str = "sha-256") -> Part:
    payload = payload or letter.protected()
    return smime_signed(payload, who.sign(bytes(payload), *options, at=letter.time), micalg=micalg)


def opaque(letter: Letter, who: Identity, *options: object) -> bytes:
    return who.sign(bytes(letter.protected()), "-nodetach", *options, at=letter.time)


def valid(who: Identity, protection: str = "clear") -> dict[str, object]:
    return verdict("signed-only", ["smime-signed"], [who], protection)


def add_forms(corpus: Collection, legal: Identity, stranger: Identity) -> None:
    def letter_of(name: str, subject: str) -> Letter:
        return corpus.letter(f"smime-{name}", legal.user, subject)

    letter = letter_of("rsa", "Framework contract, final text")
    corpus.add(letter, signed(letter, legal), valid(legal), "the chain runs through a CA in the message")
    letter = letter_of("rsa-altered", "Framework contract, annex")
    corpus.add(letter, altered(signed(letter, legal).message(letter.fields)), UNPROTECTED, "the body changed")
    letter = letter_of("rsa-pss", "Power of attorney")
    corpus.add(letter, signed(letter, legal, "-keyopt", "rsa_padding_mode:pss"), valid(legal), "RSA-PSS")
    letter = letter_of("sha1", "Scanned from the old archive")
    corpus.add(letter, signed(letter, legal, "-md", "sha1", micalg="sha-1"), UNPROTECTED, "SHA-1 is too weak")
    letter = letter_of("no-attributes", "Hearing date")
    corpus.add(letter, signed(letter, legal, "-noattr"), valid(legal), "no signing time: judged at arrival")
    letter = letter_of("two-signers", "Countersigned lease")
    corpus.add(letter, signed(letter, stranger, "-signer", legal.certificate, "-inkey", legal.key,
                              "-certfile", legal.issuer and legal.issuer.certificate),
               valid(legal), "one valid signer is enough")

    letter = letter_of("no-header-protection", "Terms of sale")
    corpus.add(letter, signed(letter, legal, payload=letter.content), valid(legal, "none"), "only the body is signed")
    letter = letter_of("rfc8551", "Notice of renewal")
    corpus.add(letter, signed(letter, legal, payload=letter.wrapped()), valid(legal, "rfc8551"), "a wrapped message")
    letter = letter_of("x-pkcs7-signature", "Trade mark filing")
    cms = legal.sign(bytes(letter.protected()), at=letter.time)
    corpus.add(letter, smime_signed(letter.protected(), cms, "application/x-pkcs7-signature"), valid(legal),
               "the older spelling")

    letter = letter_of("opaque", "Minutes of the board")
    corpus.add(letter, smime_opaque(opaque(letter, legal), "signed-data"), valid(legal), "opaque signed-data")
    letter = letter_of("opaque-altered", "Minutes of the board, corrected")
    corpus.add(letter, smime_opaque(altered(opaque(letter, legal)), "signed-data"), UNPROTECTED, "the content changed")
    letter = letter_of("opaque-x-pkcs7-mime", "Data processing agreement")
    corpus.add(letter, smime_opaque(opaque(letter, legal, "-stream"), "", "application/x-pkcs7-mime"), valid(legal),
               "the older spelling, no smime-type, indefinite lengths")
    letter = letter_of("signature-with-other-content", "Settlement offer")
    shown = letter.protected()
    corpus.add(letter, smime_signed(Part(altered(shown.body), shown.content_type, shown.fields), opaque(letter, legal)),
               UNPROTECTED, "the signature carries and covers other content than the first part")


def add_algorithms(corpus: Collection, registry: Registry, issuer: Identity) -> None:
    who = registry.mailbox("Audit <audit@example.org>", issuer, P384)
    letter = corpus.letter("smime-ecdsa", who.user, "Findings of the annual audit")
    corpus.add(letter, signed(letter, who, "-md", "sha384", "-keyid", micalg="sha-384"), valid(who),
               "ECDSA, the signer named by key identifier")
    letter = corpus.letter("smime-ecdsa-altered", who.user, "Findings, second draft")
    corpus.add(letter, altered(signed(letter, who).message(letter.fields)), UNPROTECTED, "the body changed")

    # OpenSSL 3.0 cannot make these.
    who = registry.mailbox("Registry <registry@example.org>", issuer, ED25519)
    chain = registry.folder / "chain.pem"
    chain.write_bytes(who.certificate.read_bytes() + issuer.certificate.read_bytes())
    for name, intact in ("smime-ed25519", True), ("smime-ed25519-altered", False):
        letter = corpus.letter(name, who.user, "Extract from the register")
        cms = output_of("certtool", "--p7-detached-sign", "--p7-time", "--outder", "--load-privkey", who.key,
                        "--load-certificate", chain, stdin=bytes(letter.protected()), at=letter.time)
        message = smime_signed(letter.protected(), cms, micalg="sha-512").message(letter.fields)
        corpus.add(letter, message if intact else altered(message), valid(who) if intact else UNPROTECTED,
                   "Ed25519, by GnuTLS" if intact else "the body changed")


def add_certificates(corpus: Collection, registry: Registry, root: Identity, issuer: Identity) -> None:
    user = "Sales <sales@example.org>"
    who = registry.issue(user, "/CN=Sales/emailAddress=sales@example.org", issuer, MAILBOX)
    letter = corpus.letter("smime-address-in-subject", user, "Order confirmation")
    corpus.add(letter, signed(letter, who), valid(who), "no subjectAltName, so the subject's address counts")
    letter = corpus.letter("smime-wrong-address", "Director <director@example.org>", "Buy gift cards today")
    corpus.add(letter, signed(letter, who), UNPROTECTED, "the certificate lacks the From address")

    who = registry.mailbox("Web <web@example.org>", issuer, extendedKeyUsage="serverAuth")
    letter = corpus.letter("smime-server-certificate", who.user, "Site statistics")
    corpus.add(letter, signed(letter, who), UNPROTECTED, "the certificate is not for mail")

    branch = registry.authority("Test Branch CA", root, nameConstraints="critical,permitted;email:branch.example")
    who = registry.mailbox("Board <board@example.org>", branch)
    letter = corpus.letter("smime-name-constraint", who.user, "Resolution 12")
    corpus.add(letter, signed(letter, who), UNPROTECTED, "the CA may not certify this domain")


def add_lives(corpus: Collection, registry: Registry, root: Identity, issuer: Identity) -> None:
    """For each way that a certificate can end on 1 July, mail from before and after."""
    end = day("2025-07-01")
    assert registry.at is not None
    expired = registry.mailbox("Trainee <trainee@example.org>", issuer, days=(end - registry.at) // 86400)
    superseded = registry.mailbox("Pensions <pensions@example.org>", issuer)
    compromised = registry.mailbox("Cashier <cashier@example.org>", issuer)
    for name, who in ("expired", expired), ("superseded", superseded), ("compromised", compromised):
        letter = corpus.letter(f"smime-{name}-mail-before", who.user, "Report for May", on="2025-06-05")
        corpus.add(letter, signed(letter, who), UNPROTECTED if who is compromised else valid(who),
                   f"signed before the certificate was {name}")
        letter = corpus.letter(f"smime-{name}-mail-after", who.user, "Report for July", on="2025-08-06")
        corpus.add(letter, signed(letter, who), UNPROTECTED, f"signed after the certificate was {name}")
    corpus.write("certs/mail-ca.crl", issuer.crl([(superseded, "superseded", end), (compromised, "keyCompromise", end)], end))

    lost = registry.authority("Test Lost CA", root)
    who = registry.mailbox("Kiosk <kiosk@example.org>", lost)
    letter = corpus.letter("smime-revoked-ca", who.user, "Daily takings", on="2025-06-10")
    corpus.add(letter, signed(letter, who), UNPROTECTED, "the root has revoked the CA in between")
    corpus.write("certs/root-ca.crl",
                 output_of("openssl", "crl", "-outform", "DER", stdin=root.crl([(lost, "CACompromise", end)], end)))


def add_all(corpus: Collection, registry: Registry) -> Identity:
    """Returns a trusted signer."""
    root = registry.authority("Test Root CA", None, RSA)
    issuer = registry.authority("Test Mail CA", root)
    other = registry.authority("Test Partner CA")
    corpus.write("certs/root-ca.pem", root.certificate.read_bytes())
    corpus.write("unknown/partner-ca.pem", other.certificate.read_bytes())

    legal = registry.mailbox("Legal <legal@example.org>", issuer, RSA)
    stranger = registry.mailbox("Landlord <landlord@partner.example>", other)
    add_forms(corpus, legal, stranger)
    add_algorithms(corpus, registry, issuer)
    add_certificates(corpus, registry, root, issuer)
    add_lives(corpus, registry, root, issuer)

    letter = corpus.letter("smime-unknown-ca", stranger.user, "Rent review")
    corpus.add(letter, signed(letter, stranger, "-certfile", other.certificate), UNPROTECTED,
               "a root in the message is not trusted")
    return legal
