"""Each answer of a sync is replaced in turn by each kind of wrong one. None may lose mail or leak memory."""
import hashlib
import itertools
import re
import shutil

from harness.daemon import ServerCase
from harness.dovecot import plain_message
from harness.proxy import Cut

GREETING_OR_COMPLETION = re.compile(rb"(\* OK \[CAPABILITY|\d+ OK)")


def cut(data):
    raise Cut(data)


class WrongAnswers(ServerCase):
    def setUp(self):
        super().setUp()
        messages = [plain_message(number) for number in range(3)]
        self.digests = [(uid, hashlib.sha256(message).digest()) for uid, message in enumerate(messages, 1)]
        self.dovecot.drop(self.user, messages)
        self.proxy = self.through_proxy()

    def stored(self):
        return self.daemon.rows("SELECT uid, sha256 FROM message ORDER BY uid")

    def sync_with(self, wrong, place):
        """A first sync whose answer at PLACE is WRONG(tag). Returns the number of answers that came."""
        places = itertools.count()
        self.proxy.on_response = lambda data: (
            wrong(data.split()[0]) if GREETING_OR_COMPLETION.match(data) and next(places) == place else data)
        shutil.rmtree(self.daemon.state, ignore_errors=True)
        done = self.daemon.once(status=(0, 2))
        if done.returncode == 2:
            self.assertIn(f"{self.user}: ".encode(), done.stderr)
            self.assertLessEqual(set(self.stored()), set(self.digests))
            self.proxy.on_response = lambda data: data
            self.daemon.once()
        self.assertEqual(self.stored(), self.digests)
        return next(places)

    def try_everywhere(self, wrong):
        answers = self.sync_with(wrong, None)
        self.assertGreater(answers, 8)
        for place in range(answers):
            with self.subTest(place=place):
                self.sync_with(wrong, place)

    def test_bye(self):
        self.try_everywhere(lambda tag: cut(b"* BYE [UNAVAILABLE] not now\r\n"))

    def test_no(self):
        self.try_everywhere(lambda tag: tag + b" NO [ALERT] not now\r\n")

    def test_bad(self):
        self.try_everywhere(lambda tag: tag + b" BAD not so\r\n")

    def test_another_tag(self):
        self.try_everywhere(lambda tag: b"99 OK done\r\n")

    def test_nonsense(self):
        self.try_everywhere(lambda tag: cut(b'* 1 FETCH (UID 1 FLAGS (a) BODY[] "x" (\r\n\xff\x00\r\n'))

    def test_half_a_line(self):
        self.try_everywhere(lambda tag: cut(tag + b" OK [CAPABILITY IMAP4rev1"))
