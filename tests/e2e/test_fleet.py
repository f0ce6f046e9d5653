"""Many accounts: a fleet's users, reloading, and sharing connections fairly."""
import shutil
import socket
import threading

from harness import CORPUS, wait_for
from harness.daemon import ServerCase
from harness.dovecot import MASTER_PASSWORD, MASTER_USER, plain_message
from harness.samples import sample


class Fleet(ServerCase):
    def setUp(self):
        super().setUp()
        self.proxy = self.through_proxy()
        del self.daemon.sections[f"account {self.user}"]
        self.listing = self.folder / "users"
        self.fleet = self.daemon.sections["fleet example"] = {
            "host": "127.0.0.1", "port": self.proxy.port, "tls": "none", "master_user": MASTER_USER,
            "password_command": f"echo {MASTER_PASSWORD}", "users_command": f"cat {self.listing}",
            "sweep_interval": 1}

    def enrol(self, count):
        users = [self.dovecot.new_user() for _ in range(count)]
        for user in users:
            self.dovecot.drop(user, [plain_message(user)])
        self.list_users(users)
        return users

    def list_users(self, users):
        (self.folder / "users.new").write_text("".join(user + "\n" for user in users))
        (self.folder / "users.new").rename(self.listing)

    def wait_accounts(self, users):
        self.daemon.wait_until(lambda: [entry["name"] for entry in self.daemon.status()["accounts"]] == sorted(users),
                               f"the accounts {users}")
        self.daemon.wait_synced()

    def test_each_user_is_an_account_with_its_own_mail(self):
        users = self.enrol(5)
        self.daemon.once()
        for user in users:
            record = self.daemon.cli("show", "--json", user, "INBOX", 1).stdout
            self.assertIn(f"<plain-{user}@example.org>".encode(), record)

    def test_users_are_read_again_on_a_timer(self):
        self.fleet["users_interval"] = 1
        first, second = self.enrol(2)
        self.list_users([first])
        self.daemon.start()
        self.list_users([second])
        self.wait_accounts([second])
        self.assertEqual(self.daemon.uids(first), {"INBOX": [1]})
        self.assertEqual(self.daemon.uids(second), {"INBOX": [1]})

    def test_a_reload_keeps_unchanged_connections(self):
        users = self.enrol(4)
        self.list_users(users[:3])
        self.daemon.start()
        self.list_users(users[1:])
        self.fleet["archive"] = "yes"
        self.daemon.reload()
        self.wait_accounts(users[1:])
        self.assertEqual(self.proxy.connections, 4)
        wait_for(lambda: len(self.proxy.sent(b"LOGOUT")) == 1, "the logout")

    def test_a_bad_configuration_or_listing_keeps_what_runs(self):
        users = self.enrol(2)
        self.daemon.start()
        self.fleet["port"] = "many"
        self.daemon.reload()
        self.assertIn("port = many", self.daemon.wait_until(lambda: self.daemon.status()["error"], "the error"))

        self.fleet["port"] = self.proxy.port
        self.listing.unlink()
        self.daemon.reload()
        self.daemon.wait_until(lambda: "users_command exited" in (self.daemon.status()["error"] or ""), "the error")
        self.dovecot.append(users[0], plain_message(2))
        self.daemon.wait_record(users[0], 2)
        self.assertEqual((len(self.daemon.status()["accounts"]), self.proxy.connections), (2, 2))

    def test_once_fails_if_the_listing_does(self):
        self.assertIn(b"users_command exited with status 1", self.daemon.once(status=2).stderr)

    def test_accounts_beyond_max_connections_are_polled(self):
        users = self.enrol(8)
        self.daemon.sections["daemon"]["max_connections"] = 3
        most = []

        def count(command):
            most.append(self.proxy.held_open())
            return command
        self.proxy.on_command = count
        self.daemon.start()
        for user in users:
            self.dovecot.append(user, plain_message(2))
        for user in users:
            self.daemon.wait_record(user, 2)
        self.assertEqual(max(most), 3)

    def test_logins_are_paced(self):
        self.enrol(30)
        self.daemon.sections["daemon"]["login_rate"] = 1
        self.daemon.start(synced=False)
        wait_for(lambda: self.proxy.connections >= 2, "two logins")
        self.assertLess(self.proxy.connections, 15)

    def test_a_silent_server_holds_up_no_other(self):
        with socket.create_server(("127.0.0.1", 0), backlog=100) as silent:
            self.enrol(50)
            self.fleet["port"] = silent.getsockname()[1]
            self.daemon.add_account(self.user, self.dovecot)
            self.daemon.start(synced=False)
            self.dovecot.append(self.user, plain_message(1))
            self.daemon.wait_record(self.user, 1)
            self.daemon.stop()

    def test_a_revocation_marks_the_mail_of_accounts_that_wait_to_log_in(self):
        users = self.enrol(3)
        for user in users:
            self.dovecot.append(user, sample("unknown-key"))
        shutil.copy(CORPUS / "unknown/supplier.asc", self.daemon.certs)
        self.daemon.once()

        self.daemon.sections["daemon"]["max_connections"] = 1
        self.fleet["timeout"] = 600
        self.proxy.on_response = lambda data: b""
        before = self.proxy.connections
        self.daemon.start(synced=False)
        wait_for(lambda: self.proxy.connections > before, "the login that hangs")
        shutil.copy(CORPUS / "unknown/supplier-revocation.asc", self.daemon.certs)
        self.daemon.wait_until(lambda: sum("recheck_pending" in self.daemon.get(user, 2) for user in users) == 2,
                               "the marks", timeout=15)
        self.assertEqual(self.proxy.connections, before + 1)
        self.assertFalse(self.daemon.status()["synced"])

        self.proxy.on_response = lambda data: data
        self.proxy.drop_all()
        for user in users:
            self.daemon.wait_record(user, 2, status="unprotected")

    def test_a_stalled_backlog_holds_up_no_new_mail(self):
        users = self.enrol(7)
        for user in users[1:]:
            self.dovecot.drop(user, map(plain_message, range(200)))
        release = threading.Event()
        self.addCleanup(release.set)
        self.proxy.on_response = lambda data: data if b"UID 100 " not in data or release.wait() else b""
        self.daemon.start(synced=False)
        wait_for(lambda: sum(b"UID 100 " in data for data in self.proxy.responses) == 4, "the backlogs")
        self.dovecot.append(users[0], plain_message(2))
        self.daemon.wait_record(users[0], 2)
        self.assertGreater(self.daemon.status(users[1])["backlog"], 0)
        release.set()
        self.daemon.wait_synced()
        self.assertEqual(self.daemon.status()["messages"], 2 + 6 * 201)

    def test_new_mail_goes_ahead_of_its_own_folders_backlog(self):
        [user] = self.enrol(1)
        self.dovecot.drop(user, map(plain_message, range(999)))

        def deliver(command):
            if len(self.proxy.sent(b"BODY.PEEK")) == 1 and b"BODY.PEEK" in command:
                self.dovecot.append(user, plain_message("new"))
            return command
        self.proxy.on_command = deliver
        self.daemon.start()
        self.assertEqual([command.split()[3] for command in self.proxy.sent(b"BODY.PEEK")],
                         [b"1:128", b"1001", b"129:1000"])
        self.assertEqual(self.daemon.rows("SELECT last_uid, records FROM mailbox"), [(1001, 1001)])
