"""mailproof status, show and watch."""
import itertools
import json
import re
import select
import subprocess

from harness import MAILPROOF, run, signing, wait_for
from harness.daemon import ServerCase
from harness.dovecot import plain_message
from harness.samples import SampleCase, check_schema, harmless

METRIC = re.compile(r'(mailproof_\w+(?:\{(?:,?\w+="(?:[^"\\]|\\[\\"n])*")+\})?) (\d+)')


def metrics(output):
    lines = [line for line in harmless(output).splitlines() if not line.startswith("#")]
    return {match[1]: int(match[2]) for match in map(METRIC.fullmatch, lines)}


class Show(SampleCase):
    def show(self, name, *options, **expected):
        return self.daemon.cli("show", *options, "alice", "INBOX", self.uids[name], **expected).stdout

    def test_text_sets_the_unprotected_fields_apart(self):
        text = harmless(self.show("unobtrusive-transit-changes"))
        record = self.daemon.get("alice", self.uids["unobtrusive-transit-changes"])
        for part in "signed-only", record["signers"][0]["fingerprint"], record["sha256"]:
            self.assertIn(part, text)
        self.assertLess(text.index("New bank details"), text.index("Reply-To"))

    def test_json_is_the_record_however_it_is_found(self):
        record = self.daemon.get("alice", self.uids["plain"])
        self.assertEqual(json.loads(self.show("plain", "--json")), record)
        for words in ["--message-id", record["message_id"]], ["--sha256", record["sha256"], "alice", "INBOX"]:
            self.assertEqual(json.loads(self.daemon.cli("show", "--json", *words).stdout), record)

    def test_controls_from_mail_never_reach_the_terminal(self):
        for name, options in itertools.product(["subject-controls", "plain-hostile-fields"], [[], ["--json"]]):
            self.assertRegex(harmless(self.show(name, "--debug", *options)), r"\\(x|u00)1b")

    def test_exit_statuses(self):
        self.assertEqual(self.daemon.cli("show", "--json", "alice", "INBOX", 9999, status=1).stdout, b"")
        for words in ["alice", "INBOX"], ["alice", "INBOX", "0"], ["--sha256", "abc"], ["--nonsense"]:
            self.assertTrue(self.daemon.cli("show", *words, status=2).stderr)
        self.assertIn(b"UTF-8", self.daemon.cli("show", "\udcff", "INBOX", 1, status=2).stderr)


class Commands(ServerCase):
    def test_status_with_and_without_the_daemon(self):
        self.assertEqual(metrics(self.daemon.cli("status", "--prometheus").stdout), {"mailproof_up": 0})
        self.daemon.sections["daemon"]["max_message_size"] = "1M"
        self.dovecot.append(self.user, plain_message(1), plain_message(2, body="A line of text.\r\n" * 80000))
        self.daemon.start()
        self.assertRegex(harmless(self.daemon.cli("status").stdout), rf"(?s)Synced: +yes.*1 of them over.*{self.user}")
        running = metrics(self.daemon.cli("status", "--prometheus").stdout)
        self.assertEqual([running[f"mailproof_{name}"] for name in ("up", "verifications_total", "limited_messages")],
                         [1, 2, 1])

        self.daemon.kill()
        done = self.daemon.cli("status", "--json", status=2)
        self.assertIn(b"not running", done.stderr)
        status = json.loads(done.stdout)
        check_schema(status, "status_result")
        self.assertEqual((status["running"], status["synced"], status["messages"]), (False, False, 2))
        stopped = metrics(self.daemon.cli("status", "--prometheus").stdout)
        self.assertEqual((stopped["mailproof_up"], stopped[f'mailproof_account_messages{{account="{self.user}"}}']),
                         (0, 2))
        self.assertEqual(json.loads(self.daemon.cli("show", "--json", "--wait", self.user, "INBOX", 1).stdout)["uid"], 1)
        self.assertIn(b"not running", self.daemon.cli("watch", status=2).stderr)
        self.assertIn(b"not running", run(MAILPROOF, "--socket", self.daemon.socket, "count", status=2).stderr)

    def test_status_shows_a_failure_and_escapes_labels(self):
        self.daemon.sections['account a"b\\c'] = {**self.daemon.sections.pop(f"account {self.user}"), "port": 1}
        self.daemon.start(synced=False).wait_state('a"b\\c', "failed")
        self.assertIn("last error", harmless(self.daemon.cli("status").stdout))
        found = metrics(self.daemon.cli("status", "--prometheus").stdout)
        self.assertEqual(found[r'mailproof_account_synced{account="a\"b\\c"}'], 0)
        self.assertGreater(found[r'mailproof_account_last_error_time_seconds{account="a\"b\\c"}'], 0)

    def test_watch_prints_each_match_at_once(self):
        self.daemon.start()
        with subprocess.Popen([MAILPROOF, "--socket", self.daemon.socket, "watch", "--json", "-subject:other"],
                              stdout=subprocess.PIPE, stderr=subprocess.PIPE) as watch:
            def heard():
                self.dovecot.append(self.user, plain_message(1, "Other"), plain_message(2))
                return select.select([watch.stdout], [], [], 0.5)[0]
            try:
                wait_for(heard, "watch to print")
                self.assertEqual(json.loads(watch.stdout.readline())["message_id"], "<plain-2@example.org>")
                self.daemon.stop()
                self.assertEqual(watch.wait(30), 2)
            finally:
                watch.kill()

    def test_a_verdict_that_awaits_its_recheck_is_marked(self):
        key = signing.new_key(self)
        (self.daemon.certs / "depot.asc").write_bytes(key.certificate())
        self.dovecot.append(self.user, signing.signed(key))
        self.daemon.once()
        self.assertNotIn(b"Warning", self.daemon.cli("show", self.user, "INBOX", 1).stdout)
        (self.daemon.certs / "revoked.asc").write_bytes(key.revocation())
        self.account["port"] = 1
        self.daemon.start(synced=False)
        self.daemon.wait_until(lambda: self.daemon.get(self.user, 1).get("recheck_pending"), "the mark")
        check_schema(self.daemon.get(self.user, 1), "record")
        self.assertIn(b"Warning", self.daemon.cli("show", self.user, "INBOX", 1).stdout)
        self.assertIn(b"recheck pending", self.daemon.cli("search").stdout)

    def test_broken_and_absent_signatures_look_alike(self):
        key = signing.new_key(self)
        (self.daemon.certs / "depot.asc").write_bytes(key.certificate())
        draft = signing.letter(key.user)
        good = signing.envelopes.pgp_signed(draft.protected(), key, at=draft.time).message(draft.fields)
        self.daemon.add_account("other", self.dovecot, user=(other := self.dovecot.new_user()))
        self.dovecot.append(self.user, good, good, signing.altered(good), arrival=draft.time)
        self.dovecot.append(other, good, good, draft.content.message(draft.fields), arrival=draft.time)
        self.daemon.start()

        def outputs(account, *options):
            text = b"".join(self.daemon.cli(*words, *options).stdout for words in [
                ["show", account, "INBOX", 3], ["show", "--json", account, "INBOX", 3],
                *(["search", *form, f"account:{account}"] for form in ([], ["--json"])),
                *(["report", *form, f"account:{account}"] for form in ([], ["--json"], ["--csv"], ["--html"]))])
            differing = rb'\b[0-9a-f]{64}\b|\d\d:\d\d:\d\dZ|\d+ bytes|"(size|uidvalidity)":\d+| +'
            return re.sub(differing, b"", text.replace(account.encode(), b"")).decode()

        self.assertEqual(outputs(self.user), outputs("other"))
        self.assertIn("bad-signature", outputs(self.user, "--debug"))
