/* The rows that reports and audits are made from. */
#ifndef STORE_REPORT_H
#define STORE_REPORT_H

#include "base/names.h"
#include "query/query.h"
#include "store/store.h"

/* Valid during the visit. */
struct report_row {
	int64_t id;
	int64_t mailbox_id;
	int64_t received_at;
	enum verdict_status status;
	unsigned layers; /* a bit for each */
	bool limited;
	struct bytes altered;     /* names joined by colons */
	struct bytes sender;      /* may be empty, like the next */
	struct bytes diagnostics; /* a JSON list; only with DEBUG */
};

/* Visits each match in ACCOUNTS, or in all if that is NULL, in no particular order. */
void report_visit_rows(struct store *store, const struct query *query, const struct names *accounts,
                       bool debug, void (*visit)(void *context, const struct report_row *row),
                       void *context);

/* Visits the signers of one record, giving each an id for report_signer_names. */
void report_visit_signers(struct store *store, int64_t id,
                          void (*visit)(void *context, int64_t signer, int64_t expires_at),
                          void *context);

struct report_names {
	const char *first;
	const char *second;
};

/* The account and the folder; the fingerprint and the address. ARENA owns them. */
struct report_names report_mailbox_names(struct store *store, int64_t id, struct arena *arena);
struct report_names report_signer_names(struct store *store, int64_t id, struct arena *arena);

#endif
