#include "rpc/subscription.h"

#include <stdlib.h>
#include <string.h>

#include "query/query.h"
#include "store/record.h"
#include "store/search.h"

struct rpc_run {
	int64_t first;
	int64_t last;
};

void
rpc_subscription_start(struct rpc_subscription *subscription, struct rpc_call *call)
{
	query_free(subscription->query);
	subscription->query = call->query;
	subscription->active = true;
	subscription->debug = call->debug;
	call->query = NULL;
	buffer_append_string(&call->result, "true");
}

bool
rpc_subscription_add(struct rpc_subscription *subscription, int64_t id)
{
	size_t count = subscription->run_count;

	if (subscription->behind == RPC_MAX_BEHIND)
		return false;
	if (subscription->behind++ > 0 && subscription->runs[count - 1].last == id - 1) {
		subscription->runs[count - 1].last = id;
		return true;
	}
	subscription->runs = memory_grow(subscription->runs, count, sizeof(struct rpc_run));
	subscription->runs[subscription->run_count++] = (struct rpc_run){ id, id };
	return true;
}

static int64_t
take_id(struct rpc_subscription *subscription)
{
	struct rpc_run *run = &subscription->runs[subscription->first_run];
	int64_t id = run->first++;

	subscription->behind--;
	if (id == run->last && ++subscription->first_run * 2 >= subscription->run_count) {
		subscription->run_count -= subscription->first_run;
		subscription->first_run = 0;
		memmove(subscription->runs, run + 1, subscription->run_count * sizeof(*run));
	}
	return id;
}

bool
rpc_subscription_next(struct rpc_subscription *subscription, struct store *store,
                      const struct names *accounts, struct buffer *out, struct error *error)
{
	int64_t id = take_id(subscription);
	struct arena arena = { 0 };
	struct record record;

	store_begin_read(store);
	if (search_matches(store, subscription->query, id) &&
	    record_load(store, id, &arena, &record) &&
	    (accounts == NULL || names_contain(accounts, record.account))) {
		buffer_append_string(out,
		                     "{\"jsonrpc\":\"2.0\",\"method\":\"verdict\",\"params\":");
		record_append_json(out, &record, subscription->debug);
		buffer_append_string(out, "}\n");
	}
	arena_free(&arena);
	return store_end(store, error);
}

void
rpc_subscription_free(struct rpc_subscription *subscription)
{
	query_free(subscription->query);
	free(subscription->runs);
	*subscription = (struct rpc_subscription){ 0 };
}
