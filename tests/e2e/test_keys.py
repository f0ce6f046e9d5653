"""mailproof keys."""
from harness import CORPUS, json_lines, signing
from harness.daemon import ServerCase
from harness.samples import harmless, sample

UNKNOWN = CORPUS / "unknown"


class Keys(ServerCase):
    def keys(self, *words, **options):
        return json_lines(self.daemon.cli("keys", *words, "--json", **options).stdout)

    def listed(self, *options):
        return {entry["fingerprint"]: entry for entry in self.keys("list", *options)}

    def refused(self, *words, **options):
        return harmless(self.daemon.cli("keys", *words, status=2, **options).stderr)

    def test_import_raises_only_intact_mail_and_a_revocation_lowers_it_for_good(self):
        self.dovecot.append(self.user, sample("unknown-key"), sample("unknown-key-altered"), sample("plain"))
        self.daemon.start()
        [missing] = self.keys("missing")
        self.assertEqual((missing["messages"], missing["senders"]), (2, ["supplier@partner.example"]))

        [added] = self.keys("import", UNKNOWN / "supplier.asc")
        self.assertEqual((added["action"], added["fingerprint"]), ("added", missing["fingerprint"]))
        self.daemon.wait_record(self.user, 1, status="signed-only", first_status="unprotected")
        self.daemon.wait_until(lambda: self.keys("missing") == [], "no key to be missing")
        self.assertEqual(self.daemon.get(self.user, 2)["status"], "unprotected")

        self.keys("import", "-", stdin=(UNKNOWN / "supplier-revocation.asc").read_bytes())
        self.daemon.wait_record(self.user, 1, status="unprotected")
        self.assertEqual(self.keys("import", UNKNOWN / "supplier.asc")[0]["action"], "unchanged")
        self.assertTrue(self.listed()[added["fingerprint"]]["revoked"])
        self.keys("remove", added["fingerprint"])
        self.assertEqual(self.listed()[added["fingerprint"]]["kind"], "openpgp-revocation")
        self.keys("import", UNKNOWN / "supplier.asc")
        self.assertTrue(self.listed()[added["fingerprint"]]["revoked"])

    def test_an_older_copy_does_not_undo_a_revoked_one(self):
        key = signing.new_key(self)
        older = key.certificate()
        key.gnupg.run("--import", stdin=key.revocation())
        for copy in key.certificate(), older:
            self.keys("import", "-", stdin=copy)
        self.assertEqual([entry["revoked"] for entry in self.keys("list")], [True])

    def test_x509_roots_and_lists(self):
        self.dovecot.append(self.user, sample("smime-unknown-ca"))
        self.daemon.start()
        root, crl = self.keys("import", UNKNOWN / "partner-ca.pem", CORPUS / "certs/root-ca.crl")
        self.assertEqual((root["kind"], crl["kind"]), ("x509", "crl"))
        self.daemon.wait_record(self.user, 1, status="signed-only")
        self.keys("remove", root["fingerprint"])
        self.daemon.wait_record(self.user, 1, status="unprotected")

    def test_what_is_no_certificate_is_refused_whole(self):
        for path, cause in [(CORPUS / "secret/archive-test-key.asc", "secret key"),
                            (CORPUS / "secret/archive-test-key-rsa.pem", "secret key"),
                            (CORPUS / "README.md", "README.md"), (self.folder / "absent", "absent")]:
            self.assertIn(cause, self.refused("import", UNKNOWN / "supplier.asc", path))
        self.assertEqual(list(self.daemon.certs.iterdir()), [])

    def test_remove_keeps_the_other_certificates_of_a_file(self):
        first, second = signing.new_key(self), signing.new_key(self, "Yard <yard@example.org>")
        for armor in True, False:
            bundle = self.daemon.certs / f"bundle-{armor}"
            bundle.write_bytes(first.certificate(armor) + second.certificate(armor))
        spaced = " ".join(first.fingerprint[start:start + 4] for start in range(0, 40, 4)).lower()
        self.assertEqual(len(self.keys("remove", spaced)), 2)
        self.assertEqual([(entry["addresses"], len(entry["sources"])) for entry in self.keys("list")],
                         [(["yard@example.org"], 2)])
        self.assertEqual(bundle.read_bytes(), second.certificate(armor=False))
        first.gnupg.run("--import", self.daemon.certs / "bundle-True")
        self.assertIn("is not in", self.refused("remove", first.fingerprint))
        self.keys("remove", second.fingerprint)
        self.assertEqual(list(self.daemon.certs.iterdir()), [])

    def test_missing_ranks_by_mail(self):
        self.dovecot.append(self.user, sample("offered-key-autocrypt"), *[sample("unknown-key")] * 3, sample("plain"))
        self.daemon.once()
        self.assertEqual([(entry["messages"], *entry["senders"]) for entry in self.keys("missing")],
                         [(3, "supplier@partner.example"), (1, "agency@partner.example")])
        self.assertIn("supplier@partner.example", harmless(self.daemon.cli("keys", "missing").stdout))

    def test_offered_keys_are_trusted_only_once_accepted(self):
        self.dovecot.append(self.user, *[sample("offered-key-autocrypt")] * 2, sample("offered-key-attached"))
        self.daemon.start()
        agency, courier = self.keys("offered")
        self.assertEqual((agency["messages"], agency["senders"], courier["addresses"]),
                         (2, ["agency@partner.example"], ["courier@partner.example"]))
        self.assertEqual(self.keys("list"), [])
        self.assertIn("full fingerprint", self.refused("accept", agency["fingerprint"][-16:]))
        self.assertIn("no message offers", self.refused("accept", "0" * 40))
        self.keys("accept", agency["fingerprint"])
        self.daemon.wait_record(self.user, 1, status="signed-only")
        self.assertEqual(self.daemon.get(self.user, 3)["status"], "unprotected")
        self.assertEqual(self.keys("offered"), [courier])

    def test_accept_installs_nothing_that_came_beside_the_key(self):
        wanted, stowaway = signing.new_key(self), signing.new_key(self, "Director <director@example.org>")
        part = signing.envelopes.attachment(wanted.certificate(armor=False) + stowaway.certificate(armor=False),
                                            "application/pgp-keys", "keys.pgp")
        self.dovecot.append(self.user, signing.envelopes.multipart("mixed", part).message(signing.letter(wanted.user).fields))
        self.daemon.once()
        self.keys("accept", wanted.fingerprint)
        self.assertEqual(list(self.listed()), [wanted.fingerprint])
        self.assertEqual([entry["fingerprint"] for entry in self.keys("offered")], [stowaway.fingerprint])

    def test_an_account_has_its_own_folder_and_mail(self):
        self.account["certs"] = self.folder / "own"
        self.daemon.add_account("other", self.dovecot, user=self.user)
        [added] = self.keys("import", "--account", self.user, UNKNOWN / "supplier.asc")
        self.assertEqual((list(self.listed("--account", self.user)), self.listed()), ([added["fingerprint"]], {}))
        self.dovecot.append(self.user, sample("unknown-key"))
        self.daemon.once()
        self.assertEqual([len(self.keys("missing", "--account", name)) for name in (self.user, "other")], [0, 1])
        self.assertIn("no certs folder of its own", self.refused("import", "--account", "other", UNKNOWN / "agency.asc"))
        self.assertIn("no account", self.refused("list", "--account", "absent"))
        self.assertIn("is not in", self.refused("remove", added["fingerprint"]))
        self.keys("remove", "--account", self.user, added["fingerprint"])
        self.assertEqual(self.listed("--account", self.user), {})
