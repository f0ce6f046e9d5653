/* An audit: the ledger against the index, a checkpoint and the servers. See docs/audit.md. */
#ifndef AUDIT_AUDIT_H
#define AUDIT_AUDIT_H

#include <stdio.h>

#include "audit/checkpoint.h"
#include "audit/scan.h"

struct audit {
	/* Set by the caller, who owns them. */
	const struct config *config;
	const struct query *query;
	const struct checkpoint *checkpoint; /* or NULL */
	bool offline;
	scan_report *report; /* or NULL */
	void *context;

	struct inventory inventory;
	uint64_t checked;
	bool extends_checkpoint;
	struct merkle_proof proof; /* of that */
	struct names errors;       /* what kept an account from being audited whole */
	struct names skipped;      /* accounts that the ledger has, and the configuration has not */
	bool accepted;
};

/* False only if the index cannot be used. Call audit_close in either case. */
bool audit_run(struct audit *audit, struct error *error);
void audit_close(struct audit *audit);

/* These return the number of findings, the checkpoint's aside. Follow with store_check. */
uint64_t audit_print_json(const struct audit *audit, FILE *stream);
uint64_t audit_print_text(const struct audit *audit, FILE *stream);

#endif
