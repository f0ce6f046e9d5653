/*
 * An audit's working tables: every copy of a message that the ledger knows or a server shows, and
 * the findings. They are temporary tables on disk, so memory does not grow with the index. The
 * store must be open for writing, and serves one inventory.
 */
#ifndef STORE_INVENTORY_H
#define STORE_INVENTORY_H

#include "base/names.h"
#include "base/uids.h"
#include "query/query.h"
#include "store/ledger.h"

struct inventory {
	struct store *store;
	const struct query *query;
	/* Whether the query may match a copy of which the index has no record. */
	bool (*may_match)(const struct query *query, const struct ledger_entry *copy);

	/* Set by inventory_take. */
	struct merkle_head head;
	uint64_t records;
	int64_t last_copy; /* copies are numbered in the order in which they were first seen */
};

/*
 * Replays the ledger, compares the index with it, and notes what was edited and which findings are
 * still open. Call it inside store_begin_read.
 */
void inventory_take(struct inventory *inventory);

/* The accounts that have ever held mail, in order. */
void inventory_list_accounts(const struct inventory *inventory, struct names *accounts);

/* The id of the folder that PLACE names, which is added if need be. */
int64_t inventory_folder(const struct inventory *inventory, const struct ledger_entry *place);

/* The folders' totals and the full-text index. In inventory_derived.c. */
bool inventory_derived_is_right(struct store *store);
void inventory_derive_anew(struct store *store);

/* Comparing with a server, in inventory_match.c. Call the first before the others. */

void inventory_prepare(const struct inventory *inventory);

/* Whether the ledger has mail in a folder of that name. */
bool inventory_holds(const struct inventory *inventory, const char *account, const char *mailbox);

/* The UID up to which the folder has been compared. */
uint32_t inventory_top(const struct inventory *inventory, int64_t folder);
void inventory_set_top(const struct inventory *inventory, int64_t folder, uint32_t top);

/* Takes those of LISTED that the query leaves out as present, and adds the rest to TO_FETCH. */
void inventory_sort_listing(const struct inventory *inventory, int64_t folder,
                            const struct uids *listed, struct uids *to_fetch);

struct inventory_copy {
	int64_t id; /* 0 if the ledger does not know these bytes at this place */
	int64_t received_at;
	bool limited;
};

/* Marks the copy as present, if it is known. Otherwise follow with inventory_add. */
struct inventory_copy inventory_sight(const struct inventory *inventory, int64_t folder,
                                      uint32_t uid, const struct digest *sha256);
void inventory_add(struct inventory *inventory, int64_t folder, const struct ledger_entry *copy,
                   bool wanted);

/* For a UID that the server lists and does not send. */
void inventory_add_unreadable(struct inventory *inventory, int64_t folder, uint32_t uid);

/* Notes a finding unless STATUS is the copy's first, or the one last accepted. */
void inventory_judge(const struct inventory *inventory, int64_t copy, enum verdict_status status);

/*
 * Accounts for each copy that was not present. Unless the account's folders were ALL_SEEN, one that
 * is gone may have been moved, and is no finding. Returns how many copies were checked.
 */
uint64_t inventory_conclude(const struct inventory *inventory, const char *account, bool archive,
                            bool all_seen);

/* The results, in inventory_findings.c. */

/* Valid during the visit. */
struct finding {
	struct ledger_entry entry; /* its time is when it was recorded, or 0 */
	bool replaced;
	struct ledger_entry replacement;
};

typedef void inventory_visit(void *context, const struct finding *finding);

/* Visits the open findings of the kinds from FIRST to LAST that the query takes in. */
void inventory_list(const struct inventory *inventory, enum finding_kind first,
                    enum finding_kind last, inventory_visit *visit, void *context);

/* This mail is no finding: only its place is set. */
void inventory_list_unindexed(const struct inventory *inventory, inventory_visit *visit,
                              void *context);

/*
 * Write the findings to the ledger: as open, if they are not there yet; or as accepted, dropping
 * the records that were edited or altered so that the daemon reads that mail anew. Both make their
 * own transactions.
 */
bool inventory_record(const struct inventory *inventory, struct error *error);
bool inventory_accept(const struct inventory *inventory, struct error *error);

#endif
