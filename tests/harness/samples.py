"""A daemon that has indexed the corpus, and checks on what it answers."""
import json
import re
import shutil
import unittest

import jsonschema

from . import CORPUS, ROOT, scratch_folder
from .daemon import Daemon
from .dovecot import Dovecot

CONTROLS = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def sample(name):
    return (CORPUS / "mail" / f"{name}.eml").read_bytes()


def check_schema(value, definition=None):
    """Checks VALUE against one definition of schema/socket.json, or as a whole line."""
    schemas = {path.as_uri(): json.loads(path.read_text()) for path in (ROOT / "schema").glob("*.json")}
    base = (ROOT / "schema/socket.json").as_uri()
    schema = schemas[base]
    if definition is not None:
        schema = {"$defs": schema["$defs"], "$ref": f"#/$defs/{definition}"}
    resolver = jsonschema.RefResolver(base, schema, store=schemas)
    jsonschema.Draft202012Validator(schema, resolver=resolver).validate(value)


def documented(page, language):
    """The code blocks of a page in docs/."""
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / "docs" / page).read_text(), re.M | re.S)


def harmless(output):
    """OUTPUT as text, which must have nothing that a terminal obeys."""
    text = output.decode()
    if found := CONTROLS.search(text):
        raise AssertionError(f"a control character: {text[max(0, found.start() - 40):found.end() + 40]!r}")
    return text


class SampleCase(unittest.TestCase):
    """Tests that change nothing. The account alice has corpus/mail in INBOX, a day apart in name order."""

    maxDiff = None

    @classmethod
    def setUpClass(cls):
        cls.dovecot = Dovecot()
        cls.addClassCleanup(cls.dovecot.close)
        cls.folder = scratch_folder()
        cls.addClassCleanup(shutil.rmtree, cls.folder, ignore_errors=True)
        cls.uids = {}
        with cls.dovecot.client("alice") as client:
            for day, path in enumerate(sorted((CORPUS / "mail").iterdir())):
                client.append("INBOX", None, 1767225600 + day * 86400, path.read_bytes())
                cls.uids[path.stem] = day + 1
        cls.daemon = Daemon(cls.folder, certs=CORPUS / "certs")
        cls.daemon.add_account("alice", cls.dovecot)
        cls.addClassCleanup(cls.daemon.stop)
        cls.daemon.start()
