"""What users have stored keeps working. The files in kept/ were written by mailproof: never remake them."""
import lzma
import pathlib

from harness import MAILPROOF, Case, json_lines, run
from harness.daemon import Daemon

KEPT = pathlib.Path(__file__).with_name("kept")


class Kept(Case):
    def test_an_index_opens_whole_and_extends_its_checkpoint(self):
        daemon = Daemon(self.folder)
        daemon.state.mkdir()
        (daemon.state / "index.db").write_bytes(lzma.decompress((KEPT / "index-4.db.xz").read_bytes()))
        records = json_lines(daemon.cli("search", "--json", "").stdout)
        expected = json_lines((KEPT / "records.jsonl").read_bytes())
        self.assertEqual([{key: record[key] for key in expected[0]} for record in records], expected)
        self.assertEqual(daemon.cli("count", "signed.subject:請求").stdout, b"1\n")
        daemon.cli("audit", "--offline", "--checkpoint", KEPT / "checkpoint.txt")

    def test_evidence_still_checks(self):
        for name in ("evidence-1", "evidence-2"):
            [result] = json_lines(run(MAILPROOF, "evidence", "--json", "--check", KEPT / name).stdout)
            self.assertEqual((result["holds"], result["status"]), (True, "signed-only"))
