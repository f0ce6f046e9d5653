#!/usr/bin/env python3
"""Makes the corpus anew, with new keys. README.md says what it needs."""
import pathlib
import shutil
import tempfile

import encrypted_mail
import openpgp_mail
import smime_mail
from collection import KEYS_MADE, Collection
from pgpkeys import GnuPG
from pki import Registry


def generate(folder: pathlib.Path, scratch: pathlib.Path) -> int:
    """Returns the number of messages."""
    corpus, registry = Collection(folder), Registry(scratch, KEYS_MADE)
    with GnuPG() as gnupg:
        openpgp_signer = openpgp_mail.add_all(corpus, gnupg)
        smime_signer = smime_mail.add_all(corpus, registry)
        encrypted_mail.add_pgp_mime(corpus, gnupg, openpgp_signer)
        encrypted_mail.add_smime(corpus, registry, smime_signer)
    corpus.finish()
    return len(corpus.rows)


def main() -> None:
    """The old corpus stays until the new one is whole."""
    here = pathlib.Path(__file__).resolve().parent
    with tempfile.TemporaryDirectory() as draft, tempfile.TemporaryDirectory() as scratch:
        count = generate(pathlib.Path(draft), pathlib.Path(scratch))
        for made in pathlib.Path(draft).iterdir():
            if (here / made.name).is_dir():
                shutil.rmtree(here / made.name)
            shutil.move(made, here / made.name)
    print(f"{count} messages")


if __name__ == "__main__":
    main()
