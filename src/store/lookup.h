/* Finding one record, and the totals that status shows. */
#ifndef STORE_LOOKUP_H
#define STORE_LOOKUP_H

#include "base/digest.h"
#include "base/names.h"
#include "store/store.h"

/*
 * What a record must match. NULL and 0 match anything, but there must be a Message-ID, a digest, or
 * all three of account, mailbox and UID.
 */
struct lookup {
	const char *account;
	const char *mailbox;
	uint32_t uidvalidity;
	uint32_t uid;
	const char *message_id; /* with or without its angle brackets */
	const struct digest *sha256;
};

/* The id of the match that arrived last, or 0. ACCOUNTS limits what is seen; NULL stands for all.
 */
int64_t lookup_find(struct store *store, const struct lookup *lookup, const struct names *accounts);

/* Whether the folder has been read past the UID, so that no record is still to come for it. */
bool lookup_is_settled(struct store *store, const struct lookup *lookup);

/* The name of the account that a record belongs to, which the caller frees. NULL if it is gone. */
char *lookup_account(struct store *store, int64_t id);

/* Adds the name of every account in the index, in order. */
void lookup_list_accounts(struct store *store, struct names *accounts);

struct lookup_totals {
	uint64_t records;
	uint64_t limited;
};

/* These cost a row for each folder, and for each pending message. */
struct lookup_totals lookup_totals(struct store *store, const char *account);
uint64_t lookup_count_pending(struct store *store, const char *account);

#endif
