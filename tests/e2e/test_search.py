"""Search, count and the SQL views, over the corpus."""
import json

from harness import CORPUS, json_lines, run
from harness.daemon import ServerCase
from harness.dovecot import plain_message
from harness.samples import SampleCase, documented, harmless

EXPECTED = json_lines((CORPUS / "expected.jsonl").read_bytes())


class Corpus(SampleCase):
    def found(self, *words):
        names = {uid: name for name, uid in self.uids.items()}
        return [names[record["uid"]] for record in json_lines(self.daemon.cli("search", "--json", *words).stdout)]

    def sql(self, statement):
        return json.loads(run("sqlite3", "-readonly", "-json", self.daemon.state / "index.db", statement).stdout or "[]")

    def test_all_mail_comes_newest_first(self):
        self.assertEqual(self.found(), list(reversed(self.uids)))
        self.assertEqual(self.found("--limit", 3), list(reversed(self.uids))[:3])
        self.assertEqual(self.daemon.cli("count").stdout, b"%d\n" % len(self.uids))

    def test_signers_are_those_of_the_corpus(self):
        fingerprint = next(case for case in EXPECTED if "subject-japanese" in case["file"])["signers"][0]
        expected = {case["file"][len("mail/"):-len(".eml")] for case in EXPECTED
                    if fingerprint in case["signers"] and case["status"] == "signed-only"}
        self.assertEqual(set(self.found(f"signer:{fingerprint}", "-status:encrypted")), expected)

    def test_case_accents_and_cjk(self):
        for query, name in [("REUNION besancon", "accented"), ("送付", "japanese"), ("subject:务", "chinese"),
                            ("일정", "korean"), ('"\'; DROP TABLE message; --"', "markup")]:
            self.assertEqual(self.found(query), [f"subject-{name}"])

    def test_a_forged_field_satisfies_no_signed_term(self):
        name = "unobtrusive-transit-changes"
        record = self.daemon.get("alice", self.uids[name])
        for field in record["unprotected_headers"]:
            term = f"{field['name']}:{json.dumps(field['value'])}"
            self.assertIn(name, self.found(f"unprotected.{term}"))
            self.assertNotIn(name, self.found(f"signed.{term}"))
        self.assertIn(name, self.found('altered:subject signed.subject:"new bank details"'))

    def test_text_is_harmless_and_a_bad_query_is_pointed_at(self):
        self.assertEqual(len(harmless(self.daemon.cli("search").stdout).splitlines()), len(self.uids))
        self.assertIn("column 3", harmless(self.daemon.cli("count", "a (\x1b", status=2).stderr))

    def test_the_views_say_what_the_socket_says(self):
        records = sorted(self.daemon.call("search", limit=1000)["messages"], key=lambda record: record["uid"])
        rows = self.sql("SELECT * FROM messages ORDER BY uid")
        shared = rows[0].keys() & records[0].keys()
        self.assertEqual(len(shared), 12)
        self.assertEqual([{key: row[key] for key in shared} for row in rows],
                         [{key: record[key] for key in shared} for record in records])
        for view, column, members, key in [
                ("signers", "fingerprint", ["signers"], "fingerprint"), ("layers", "layer", ["layers"], None),
                ("altered_headers", "name", ["altered_headers"], None),
                ("headers", "value", ["protected_headers", "unprotected_headers"], "value")]:
            rows = self.sql(f"SELECT uid, v.{column} AS item FROM {view} v JOIN messages USING (id)")
            self.assertCountEqual([(row["uid"], row["item"]) for row in rows],
                                  [(record["uid"], item[key] if key else item)
                                   for record in records for member in members for item in record[member]])
        rows = self.sql(documented("sql.md", "sql")[0].replace("alice@", "billing@"))
        self.assertIn("New bank details", [row["value"] for row in rows])


class Paging(ServerCase):
    def test_pages_hold_still_while_mail_comes_and_goes(self):
        self.dovecot.append(self.user, *map(plain_message, range(6)), arrival=1750000000)
        self.daemon.start()
        first = self.daemon.call("search", query="delivery", limit=3)
        self.dovecot.append(self.user, plain_message(7))
        self.dovecot.expunge(self.user, [4, 5])
        self.daemon.wait_uids(self.user, {"INBOX": [1, 2, 3, 6, 7]})
        second = self.daemon.call("search", query="delivery", limit=3, cursor=first["cursor"])
        self.assertEqual([record["uid"] for record in first["messages"] + second["messages"]], [6, 5, 4, 3, 2, 1])
        self.assertIsNone(second["cursor"])

    def test_the_commands_answer_alike_with_the_daemon_stopped(self):
        self.dovecot.drop(self.user, map(plain_message, range(1100)))
        self.daemon.start()
        commands = [["search", "--json", "delivery"], ["search", "delivery", "77"], ["count", "-77"]]
        running = [self.daemon.cli(*words).stdout for words in commands]
        self.assertEqual([len(output.splitlines()) for output in running[:2]] + [int(running[2])], [1100, 1, 1099])
        self.daemon.stop()
        self.assertEqual([self.daemon.cli(*words).stdout for words in commands], running)
        self.assertEqual(json.loads(self.daemon.cli("report", "--json").stdout)["messages"], 1100)
