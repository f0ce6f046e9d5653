/* The keyring as the rest of src/openpgp sees it. */
#ifndef OPENPGP_KEYRING_H
#define OPENPGP_KEYRING_H

#include "openpgp/certificate.h"
#include "openpgp/openpgp.h"

/*
 * A tag is the ID of one of the certificate's keys, keyring_address_tag of one of its addresses, or
 * the complement of the ID of a key that it names as its revoker.
 */
struct keyring_entry {
	uint64_t tag;
	struct certificate *certificate;
};

struct keyring_matches {
	const struct keyring_entry *entries;
	size_t count;
};

struct openpgp_keyring {
	struct arena arena;
	struct certificate **certificates; /* once sealed, in the order of their fingerprints */
	size_t certificate_count;
	struct bytes *revocations; /* those that may be about another certificate */
	size_t revocation_count;
	struct keyring_entry *entries; /* sorted by tag */
	size_t entry_count;
};

struct keyring_matches keyring_find(const struct openpgp_keyring *keyring, uint64_t tag);
uint64_t keyring_address_tag(const char *address);

void keyring_add_signature(struct openpgp_keyring *keyring, struct component *component,
                           struct bytes body);

/* The first issuer's fingerprint in hex, or failing that its key ID. */
const char *keyring_issuer_name(const struct signature *signature, struct arena *arena);

#endif
