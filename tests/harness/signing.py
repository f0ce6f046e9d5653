"""Throw-away keys and signed mail for tests, made by the code that makes the corpus.

    key = signing.new_key(self, "Depot <depot@example.org>")
    (certs / "depot.asc").write_bytes(key.certificate())
    message = signing.signed(key, "Delivery date")
    broken = signing.altered(message)
    (certs / "revoked.asc").write_bytes(key.revocation("compromised"))

key.gnupg.home is a GnuPG home with the secret key; corpus/pgpkeys.py has the rest.
"""
import sys
import time
import uuid

from harness import CORPUS

sys.path.append(str(CORPUS))
import envelopes
import pki
from collection import ORIGINAL, altered
from pgpkeys import GnuPG

__all__ = ["ORIGINAL", "GnuPG", "altered", "envelopes", "letter", "new_gnupg", "new_key", "pki", "signed"]

KEY_AGE = 7 * 86400


def new_gnupg(case):
    """A GnuPG home that goes, with its agent, when CASE ends: a test, or in setUpClass its class."""
    gnupg = GnuPG()
    (case.addClassCleanup if isinstance(case, type) else case.addCleanup)(gnupg.close)
    return gnupg


def new_key(case, user="Depot <depot@example.org>", algorithm="ed25519", **options):
    """A key in a home of its own, dated a week ago so that it can sign earlier mail too."""
    return new_gnupg(case).generate(user, algorithm, **{"at": int(time.time()) - KEY_AGE, **options})


def letter(sender, subject="Delivery date", body=ORIGINAL.decode() + "\n", at=None):
    return envelopes.Letter(sender, subject, envelopes.text(body), f"{uuid.uuid4()}@test.example",
                            int(time.time()) if at is None else at)


def signed(key, subject="Delivery date", form="unobtrusive", **options):
    """A whole message from KEY's user. FORM is unobtrusive or pgp-mime; OPTIONS go to letter()."""
    draft = letter(key.user, subject, **options)
    wrap = {"unobtrusive": envelopes.unobtrusive, "pgp-mime": envelopes.pgp_signed}[form]
    return wrap(draft.protected(), key, at=draft.time).message(draft.fields)
