/* A scratch index for unit tests. Any failure fails the test. */
#ifndef TESTS_INDEX_H
#define TESTS_INDEX_H

#include "store/change.h"

enum {
	INDEX_UIDVALIDITY = 50
};

struct index {
	char folder[32];
	struct store *store;
};

/* cmocka's set-up and tear-down. The state is a struct index. */
int index_set_up(void **state);
int index_tear_down(void **state);
#define WITH_INDEX(test) cmocka_unit_test_setup_teardown(test, index_set_up, index_tear_down)

/* These two need store_begin_write. The folder is made if need be. */
struct mailbox_key index_mailbox(struct store *store, const char *account, const char *name);

/*
 * FIELDS is lines of "Name: value". Before the name, '+' marks a signed field, '~' one that is
 * encrypted only, and '!' an outer one that is altered. The SHA-256 is that of FIELDS.
 */
struct index_message {
	const char *account; /* NULL for alice */
	const char *mailbox; /* NULL for INBOX */
	uint32_t uid;
	int64_t received_at;
	const char *fields;
	const char *sender;
	const char *fingerprint; /* of the sender's signature, or NULL */
	int64_t expires_at;
	const char *diagnostic; /* a code, or NULL */
};

int64_t index_put(struct store *store, const struct index_message *message);

void index_commit(struct store *store);

#endif
