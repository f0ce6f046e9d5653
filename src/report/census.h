/* One pass over the matching records, counting all that a report shows. */
#ifndef REPORT_CENSUS_H
#define REPORT_CENSUS_H

#include "report/tally.h"
#include "store/report.h"

/* A message that could be examined and is not signed. */
struct census_unsigned {
	int64_t id;
	int64_t received_at;
	const struct tally *sender;
};

struct census {
	struct tally all;
	uint64_t limited;
	uint64_t statuses[STATUS_COUNT];
	struct tallies mailboxes; /* the name is the account, and the detail the folder */
	struct tallies signers;   /* the name is the fingerprint, and the detail the address */
	struct tallies months;
	struct tallies formats;
	struct tallies senders;
	struct tallies domains;
	struct tallies altered;
	struct tallies causes;
	struct census_unsigned *unsigned_mail;
	size_t unsigned_count;
};

/* Fills the zeroed CENSUS. Causes are counted only with DEBUG. */
void census_take(struct census *census, struct store *store, const struct query *query,
                 const struct names *accounts, bool debug);
void census_free(struct census *census);

#endif
