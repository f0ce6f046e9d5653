/* The result of the status method. */
#ifndef RPC_STATUS_H
#define RPC_STATUS_H

#include "rpc/call.h"

struct rpc_account_status {
	const char *name;
	const char *state;
	bool synced;
	uint64_t backlog;
	uint64_t lag;
	const char *last_error; /* or NULL */
	int64_t last_error_at;
};

struct rpc_status {
	bool running;
	bool synced; /* apart from the accounts */
	int64_t started_at;
	uint64_t verifications;
	const char *error; /* or NULL */
	const struct rpc_account_status *accounts;
	size_t account_count;
};

/* Answers CALL with STATUS and with the totals that the index holds for those accounts. */
void rpc_status_answer(struct rpc_call *call, struct store *store, const struct rpc_status *status);

/* Answers CALL from the index alone. */
void rpc_status_answer_stopped(struct rpc_call *call, struct store *store);

#endif
