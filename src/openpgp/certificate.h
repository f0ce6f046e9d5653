/*
 * A certificate: the packets gathered from all its copies, and the terms that they add up to.
 * The packets are fixed once the keyring is sealed. The terms are worked out by the first thread
 * that asks for them, and are then fixed too.
 */
#ifndef OPENPGP_CERTIFICATE_H
#define OPENPGP_CERTIFICATE_H

#include <pthread.h>
#include <stdatomic.h>

#include "base/arena.h"
#include "openpgp/packet.h"
#include "openpgp/signature.h"

struct openpgp_keyring;

enum {
	/* Of its own packets, and of the places in which its stray revocations are tried. */
	CERTIFICATE_MAX_CHECKS = 8192,
	CERTIFICATE_MAX_USER_ID_SIZE = 4096,
};

struct revocation {
	bool hard;
	bool soft;
	int64_t first; /* the time of the earliest soft one */
	int64_t last;  /* that of the latest of any kind */
};

/* The primary key, a user ID or a subkey. */
struct component {
	enum packet_tag tag;
	struct bytes body;
	struct key key;      /* unless it is a user ID */
	const char *address; /* of a user ID, normalised; or NULL */
	bool trusted;        /* of a user ID: the operator accepts it as this key's */
	struct bytes *signatures;
	size_t signature_count;

	/* Its terms. */
	bool bound; /* by a valid self-signature, and for a subkey by its own signature too */
	unsigned flags;
	int64_t expires; /* 0 for never */
	struct revocation revocation;
	int64_t reinstated; /* when a user ID was certified again after its revocation, or 0 */
	struct primitive primitive;
};

struct certificate {
	struct component primary; /* also holds the signatures that came without their component */
	struct component *components;
	size_t component_count;
	char fingerprint[2 * FINGERPRINT_MAX_SIZE + 1];
	const char **sources;
	size_t source_count;
	uint64_t state;

	struct revocation direct_revocation; /* of its direct key signatures */
	bool overgrown;                      /* past CERTIFICATE_MAX_CHECKS, so nothing is bound */

	pthread_mutex_t lock;
	atomic_bool judged;
};

/* The primary key for INDEX 0, and the components from 1 to component_count. */
struct component *certificate_part(struct certificate *certificate, size_t index);

/* Works out the terms, if that has not been done. KEYRING is for designated revokers. */
void certificate_judge(struct certificate *certificate, const struct openpgp_keyring *keyring);

/* The first step of that. False if too many revocations are out of place. */
bool revocation_find_all(struct certificate *certificate, const struct openpgp_keyring *keyring);

void revocation_merge(struct revocation *into, const struct revocation *other);

/* Whether what was signed at TIME is void. */
bool revocation_covers(const struct revocation *revocation, int64_t time);

/* The rest need a judged certificate. */
bool certificate_user_id_holds(const struct component *user_id, int64_t time);

/* When KEY, the primary key or a subkey, stops signing, or 0 for never. */
int64_t certificate_key_expiry(const struct certificate *certificate, const struct component *key);

#endif
