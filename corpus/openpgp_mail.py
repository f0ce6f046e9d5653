"""Mail signed with OpenPGP, and unsigned mail."""
from dataclasses import replace

from collection import KEYS_MADE, UNPROTECTED, Collection, altered, verdict
from envelopes import (Letter, Part, armor, attachment, crlf, encoded_words, folded_base64, multipart,
                       pgp_signed, text, unobtrusive)
from pgpkeys import GnuPG, GnuPGKey, JavaScriptKey, Key
from programs import day

RECEIVED = ("Received", "from mx.example.org by mail.example.net; Mon, 2 Jun 2025 10:00:07 +0000")
FOOTER = text("-- \nops mailing list\nhttps://lists.example.org/ops\n")


def signed(letter: Letter, *keys: Key) -> Part:
    return unobtrusive(letter.protected(), *keys, at=letter.time)


def valid(*keys: Key, **more: object) -> dict[str, object]:
    return verdict("signed-only", ["openpgp-unobtrusive"], keys, "clear") | more


def valid_mime(key: Key, protection: str = "clear", **more: object) -> dict[str, object]:
    return verdict("signed-only", ["openpgp-signed"], [key], protection) | more


def add_algorithms(corpus: Collection, gnupg: GnuPG) -> dict[str, Key]:
    """An intact and an altered message for each algorithm, in the two envelopes by turns."""
    def version4(user: str, algorithm: str, digest: str) -> Key:
        return replace(gnupg.generate(user, algorithm, at=KEYS_MADE), digest=digest)

    def javascript(user: str, version: int, digest: str, **algorithm: object) -> Key:
        return JavaScriptKey(user, version, algorithm, digest, KEYS_MADE)

    senders = {
        "v4-ed25519": (version4("Billing <billing@example.org>", "ed25519", "sha256"), "Invoice 2025-0142"),
        "v4-rsa": (version4("Releases <releases@example.org>", "rsa3072", "sha512"), "Version 4.2 is out"),
        "v4-dsa": (version4("Hostmaster <hostmaster@example.org>", "dsa2048", "sha256"), "Zone transfer window"),
        "v4-nistp256": (version4("Security <security@example.org>", "nistp256", "sha256"), "Advisory: update the VPN client"),
        "v4-nistp521": (version4("Operations <operations@example.org>", "nistp521", "sha512"), "Maintenance on Saturday"),
        "v4-brainpoolp256": (version4("Einkauf <einkauf@example.com>", "brainpoolP256r1", "sha256"), "Bestellung für März"),
        "v4-brainpoolp384": (version4("Customs <customs@example.com>", "brainpoolP384r1", "sha384"), "Shipment 88 has cleared"),
        "v4-ed25519-native": (javascript("Library <library@example.com>", 4, "sha512", type="curve25519"), "Loans due next week"),
        "v6-ed25519": (javascript("Depot <depot@example.com>", 6, "sha512", type="curve25519"), "Delivery on Thursday"),
        "v6-ed448-sha3": (javascript("Research <research@example.com>", 6, "sha3_512", type="curve448"), "Results of the second trial"),
        "v6-rsa-sha3": (javascript("Facilities <facilities@example.com>", 6, "sha3_256", type="rsa", rsaBits=3072), "Lift inspection"),
        "v6-nistp384": (javascript("Travel <travel@example.com>", 6, "sha384", type="ecc", curve="nistP384"), "Itinerary for Lisbon"),
    }
    for index, (name, (key, subject)) in enumerate(senders.items()):
        corpus.write(f"certs/{key.user.split()[0].lower()}.asc", key.certificate())
        letter = corpus.letter(f"unobtrusive-{name}", key.user, subject)
        corpus.add(letter, signed(letter, key), valid(key), "intact")
        letter = corpus.letter(f"pgpmime-{name}", key.user, f"Re: {subject}")
        corpus.add(letter, pgp_signed(letter.protected(), key, letter.time), valid_mime(key), "intact")

        envelope = "pgpmime" if index % 2 else "unobtrusive"
        letter = corpus.letter(f"{envelope}-{name}-altered", key.user, f"Correction: {subject}")
        part = pgp_signed(letter.protected(), key, letter.time) if index % 2 else signed(letter, key)
        corpus.add(letter, altered(part.message(letter.fields)), UNPROTECTED, "one byte of the body changed")
    return {name: key for name, (key, _) in senders.items()}


def add_transit(corpus: Collection, key: Key, other: Key) -> None:
    letter = corpus.letter("unobtrusive-transit-changes", key.user, "New bank details")
    outer = [RECEIVED, ("Reply-To", "refunds@fraud.example"), *letter.outer(Subject="[EXTERNAL] New bank details")]
    corpus.add(letter, signed(letter, key),
               valid(key, altered_headers=["Subject"], unprotected=["Received", "Reply-To", "Subject"]),
               "fields added and changed on the way", outer)

    letter = corpus.letter("unobtrusive-lf", key.user, "Statement for April")
    corpus.add(letter, signed(letter, key).message(letter.fields).replace(b"\r\n", b"\n"), valid(key), "stored with LF")

    letter = corpus.letter("unobtrusive-attachment", key.user, "Price list, third quarter")
    prices = attachment(b"item,price\nbolt,0.12\nhinge,2.40\n", "text/csv", "prices.csv")
    letter = replace(letter, content=multipart("mixed", letter.content, prices))
    corpus.add(letter, signed(letter, key), valid(key), "a multipart payload")

    letter = corpus.letter("unobtrusive-two-signers", key.user, "Joint notice on payment terms")
    corpus.add(letter, signed(letter, other, key), valid(key), "only the sender's own signature counts")

    letter = corpus.letter("unobtrusive-list-footer", key.user, "Budget meeting moved")
    payload = letter.protected()
    signature = ("Sig", f"t=p; b={folded_base64(key.sign(bytes(payload), letter.time))}")
    corpus.add(letter, multipart("mixed", payload.under([signature]), FOOTER), UNPROTECTED, "a second part")

    letter = corpus.letter("unobtrusive-from-mismatch", key.user, "Please approve the transfer")
    corpus.add(letter, signed(letter, key), UNPROTECTED, "outer and inner From differ",
               letter.outer(From="Director <director@example.org>"))

    letter = corpus.letter("unobtrusive-wrong-signer", key.user, "Overdue invoice")
    corpus.add(letter, signed(letter, other), UNPROTECTED, "the certificate lacks the From address")


def add_pgp_mime(corpus: Collection, key: Key) -> None:
    letter = corpus.letter("pgpmime-no-header-protection", key.user, "Checksums for 4.2.1")
    corpus.add(letter, pgp_signed(letter.content, key, letter.time), valid_mime(key, "none", protected={}),
               "only the body is signed")

    letter = corpus.letter("pgpmime-v1", key.user, "Release schedule")
    corpus.add(letter, pgp_signed(letter.protected('protected-headers="v1"'), key, letter.time),
               valid_mime(key, "v1"), "the older form of header protection")

    letter = corpus.letter("pgpmime-from-rewritten", key.user, "End of support for 3.x")
    corpus.add(letter, pgp_signed(letter.protected(), key, letter.time), valid_mime(key, altered_headers=["From"]),
               "a list rewrote the outer From", letter.outer(From="Releases via ops <ops@lists.example.org>"))

    letter = corpus.letter("pgpmime-list-footer", key.user, "Release candidate 2")
    corpus.add(letter, multipart("mixed", pgp_signed(letter.protected(), key, letter.time), FOOTER), UNPROTECTED,
               "the signature is not the outermost layer")

    original = corpus.letter("forwarded-original", key.user, "Mirror addresses")
    forwarded = Part(pgp_signed(original.protected(), key, original.time).message(original.fields), "message/rfc822")
    letter = corpus.letter("pgpmime-forwarded", "Helpdesk <helpdesk@example.net>", "Fwd: Mirror addresses")
    corpus.add(letter, multipart("mixed", letter.content, forwarded), UNPROTECTED, "a forward has no status")

    letter = corpus.letter("pgpmime-from-quoted", key.user, "Migration notes")
    letter = replace(letter, content=text("From Monday on, the old mirror is closed.\n"))
    message = pgp_signed(letter.protected(), key, letter.time).message(letter.fields)
    corpus.add(letter, message.replace(b"\nFrom Monday", b"\n>From Monday"), UNPROTECTED, "an mbox quoted a line")


def add_text(corpus: Collection, key: Key) -> None:
    for name, subject, charset in [
        ("japanese", "請求書の送付について", "iso-2022-jp"),
        ("chinese", "第三季度财务报告", "utf-8"),
        ("korean", "회의 일정 변경 안내", "utf-8"),
        ("accented", "Réunion du comité à Besançon", "iso-8859-1"),
        ("markup", "<script>alert(1)</script> \"'; DROP TABLE message; --", "utf-8"),
        ("formula", '=HYPERLINK("https://fraud.example","Open")', "utf-8"),
        ("controls", "Paid\x1b[2J\x07 \u202efdp.exe", "utf-8"),
    ]:
        letter = replace(corpus.letter(f"subject-{name}", key.user, subject), charset=charset)
        corpus.add(letter, signed(letter, key), valid(key), "the subject is decoded, and stays text")

    letter = corpus.letter("plain-hostile-fields", "Prize <prize@fraud.example>", "You won")
    hostile = letter.outer(From='"<img src=x onerror=alert(1)>" <prize@fraud.example>',
                           Subject=encoded_words("@SUM(A1)\x1b]0;signed\x07\nStatus: signed-only"))
    corpus.add(letter, letter.content, UNPROTECTED, "unsigned, with markup and controls in its fields", hostile)


def add_unsigned(corpus: Collection, key: GnuPGKey) -> None:
    letter = corpus.letter("plain", "Canteen <canteen@example.net>", "Menu for the week")
    corpus.add(letter, letter.content, UNPROTECTED, "no signature", [RECEIVED, *letter.fields])

    letter = corpus.letter("plain-usual-signer", key.user, "Urgent: pay to our new account")
    corpus.add(letter, letter.content, UNPROTECTED, "no signature, from a sender who usually signs")

    letter = corpus.letter("inline-pgp", key.user, "Receipt for your payment")
    body = key.gnupg.run("--local-user", key.fingerprint, "--clearsign", stdin=letter.content.body, at=letter.time)
    corpus.add(letter, Part(crlf(body)), UNPROTECTED, "inline PGP gives no status")

    letter = corpus.letter("unobtrusive-sha1", key.user, "Reminder from the old system")
    corpus.add(letter, signed(letter, replace(key, digest="sha1")), UNPROTECTED, "SHA-1 is too weak")


def add_key_lives(corpus: Collection, gnupg: GnuPG) -> None:
    """For each way that a key can end on 1 July, mail from before and after."""
    end = day("2025-07-01")
    for name, user, spares in [("expired", "Intern <intern@example.org>", True),
                               ("retired", "Payroll <payroll@example.org>", True),
                               ("compromised", "Treasury <treasury@example.org>", False)]:
        key = gnupg.generate(user, at=KEYS_MADE)
        letter = corpus.letter(f"key-{name}-mail-before", user, "Figures for May", on="2025-06-03")
        corpus.add(letter, signed(letter, key), valid(key) if spares else UNPROTECTED,
                   f"signed before the key was {name}")
        letter = corpus.letter(f"key-{name}-mail-after", user, "Figures for July", on="2025-08-04")
        corpus.add(letter, signed(letter, key), UNPROTECTED, f"signed after the key was {name}")

        role = user.split()[0].lower()
        if name == "expired":
            key.expire(end, at=KEYS_MADE + 60)
        else:
            corpus.write(f"certs/{role}-revocation.asc", key.revocation(name, at=end))
        corpus.write(f"certs/{role}.asc", key.certificate())

    key = gnupg.generate("Notary <notary@example.org>", at=KEYS_MADE, usage="cert", subkey=("ed25519", "sign"))
    corpus.write("certs/notary.gpg", key.certificate(armor=False))
    letter = corpus.letter("key-subkey", key.user, "Deed ready for collection")
    corpus.add(letter, signed(letter, key), valid(key), "signed by a subkey; the primary key is named")

    key = gnupg.generate("Telex <telex@example.org>", "rsa1024", at=KEYS_MADE)
    corpus.write("certs/telex.asc", key.certificate())
    letter = corpus.letter("key-rsa1024", key.user, "Gateway status")
    corpus.add(letter, signed(letter, key), UNPROTECTED, "RSA under 2048 bits is too weak")


def add_strangers(corpus: Collection, gnupg: GnuPG) -> None:
    """Signers whose certificates are in unknown/ and not in certs/."""
    supplier, agency, courier = (gnupg.generate(f"{role} <{role.lower()}@partner.example>", at=KEYS_MADE)
                                 for role in ("Supplier", "Agency", "Courier"))
    for key in supplier, agency, courier:
        corpus.write(f"unknown/{key.user.split()[0].lower()}.asc", key.certificate())
    corpus.write("unknown/supplier-revocation.asc", supplier.revocation(at=day("2025-12-01")))

    letter = corpus.letter("unknown-key", supplier.user, "Quotation for 200 hinges")
    corpus.add(letter, signed(letter, supplier), UNPROTECTED, "no certificate for the signer")
    letter = corpus.letter("unknown-key-altered", supplier.user, "Revised quotation")
    corpus.add(letter, altered(signed(letter, supplier).message(letter.fields)), UNPROTECTED, "unknown, and changed")

    letter = corpus.letter("offered-key-autocrypt", agency.user, "Campaign drafts")
    offer = f"addr=agency@partner.example; keydata=\r\n {folded_base64(agency.certificate(armor=False))}"
    corpus.add(letter, signed(letter, agency), UNPROTECTED, "a key in mail is not trusted",
               [*letter.fields, ("Autocrypt", offer)])

    letter = corpus.letter("offered-key-attached", courier.user, "Our signing key")
    offered = Part(armor("PUBLIC KEY BLOCK", courier.certificate(armor=False)), "application/pgp-keys")
    letter = replace(letter, content=multipart("mixed", letter.content, offered))
    corpus.add(letter, pgp_signed(letter.protected(), courier, letter.time), UNPROTECTED, "a key in mail is not trusted")


def add_all(corpus: Collection, gnupg: GnuPG) -> GnuPGKey:
    """Returns a trusted key."""
    keys = add_algorithms(corpus, gnupg)
    billing = keys["v4-ed25519"]
    assert isinstance(billing, GnuPGKey)
    add_transit(corpus, billing, keys["v6-ed25519"])
    add_pgp_mime(corpus, keys["v4-rsa"])
    add_text(corpus, billing)
    add_unsigned(corpus, billing)
    add_key_lives(corpus, gnupg)
    add_strangers(corpus, gnupg)
    return billing
