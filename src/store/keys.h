/* The keys that stored mail lacks, and those that it offers. ACCOUNT is a name, or NULL for all. */
#ifndef STORE_KEYS_H
#define STORE_KEYS_H

#include "base/names.h"
#include "store/store.h"

/* One key, and the mail that names or carries it. Valid during the visit. */
struct keys_tally {
	struct bytes key;
	uint64_t messages;
	int64_t last_received_at;
	struct names senders; /* as From claims; the most frequent first */
};

enum {
	KEYS_MAX_SENDERS = 10
};

typedef void keys_visit(void *context, const struct keys_tally *tally);

/* The unknown signers of mail that is not signed. KEY is a fingerprint or key ID, in hex. */
void keys_list_missing(struct store *store, const char *account, keys_visit *visit, void *context);

/* KEY is what a message carried, unchecked: it may hold several certificates, or none. */
void keys_list_offered(struct store *store, const char *account, keys_visit *visit, void *context);

#endif
