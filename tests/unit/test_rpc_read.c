#include <stdlib.h>
#include <string.h>

#include "index.h"
#include "rpc/read.h"
#include "rpc/session.h"
#include "rpc/subscription.h"
#include "unit.h"

#define ONE "Message-ID: <same@example.org>\nSubject: one"
#define TWO "Message-ID: <same@example.org>\nSubject: two"

static const struct names only_alice = { (char *[]){ (char[]){ "alice" } }, 1 };

/* Alice has records 1 and 2, at UIDs 1 and 2; UID 3 is gone and 4 pending. Bob has record 3. */
static struct store *
fill(void **state)
{
	struct store *store = ((struct index *)*state)->store;

	store_begin_write(store);
	index_put(store, &(struct index_message){ "alice", "INBOX", 1, 200, .fields = ONE });
	index_put(store, &(struct index_message){ "alice", "INBOX", 2, 100, .fields = TWO });
	index_put(store, &(struct index_message){ "bob", "INBOX", 7, 300, .fields = TWO });
	mailbox_add_pending(store, index_mailbox(store, "alice", "INBOX").id, 4);
	mailbox_advance(store, index_mailbox(store, "alice", "INBOX").id, 4);
	mailbox_advance(store, index_mailbox(store, "bob", "INBOX").id, 7);
	index_commit(store);
	return store;
}

static struct rpc_call *
make_call(const char *method, const char *params)
{
	struct rpc_session session = { 0 };
	char *line =
		memory_format("{\"jsonrpc\":\"2.0\",\"id\":1,\"method\":\"%s\",\"params\":{%s}}\n",
	                      method, params);

	rpc_session_receive(&session, bytes_from_string(line));
	struct rpc_call *call = memory_check(rpc_session_next(&session));
	rpc_session_free(&session);
	free(line);
	assert_int_equal(call->code, RPC_OK);
	return call;
}

static void
the_newest_visible_match_is_found(void **state)
{
	struct store *store = fill(state);
	struct digest two = digest_of(LITERAL(TWO));
	const struct {
		struct lookup lookup;
		int64_t for_all;
		int64_t for_alice;
	} cases[] = {
		{ { .message_id = "<same@example.org>" }, 3, 1 },
		{ { .message_id = "same@example.org", .account = "alice" }, 1, 1 },
		{ { .message_id = "same@example.org", .mailbox = "Sent" }, 0, 0 },
		{ { .message_id = "same@example.org", .sha256 = &two }, 3, 2 },
		{ { .message_id = "" }, 0, 0 },
		{ { .sha256 = &two }, 3, 2 },
		{ { "bob", "INBOX", .uid = 7 }, 3, 0 },
		{ { "bob", "INBOX", INDEX_UIDVALIDITY + 1, .uid = 7 }, 0, 0 },
		{ { "alice", "INBOX", INDEX_UIDVALIDITY, 2, .sha256 = &two }, 2, 2 },
		{ { "alice", "INBOX", INDEX_UIDVALIDITY, 1, .sha256 = &two }, 0, 0 },
		{ { "alice", "INBOX", INDEX_UIDVALIDITY, 1, .message_id = "" }, 0, 0 },
	};

	for (size_t i = 0; i < COUNT_OF(cases); i++) {
		assert_int_equal(lookup_find(store, &cases[i].lookup, NULL), cases[i].for_all);
		assert_int_equal(lookup_find(store, &cases[i].lookup, &only_alice),
		                 cases[i].for_alice);
	}
	assert_false(store_has_failed(store));
}

static bool
is_final(struct store *store, const char *account, int uid, int uidvalidity)
{
	struct rpc_call call = {
		.lookup = { account, "INBOX", (uint32_t)uidvalidity, .uid = (uint32_t)uid },
	};
	bool final = rpc_read_record(&call, store, &only_alice);

	assert_int_equal(call.code, RPC_OK);
	assert_string_equal(buffer_string(&call.result), "null");
	buffer_free(&call.result);
	return final;
}

static void
only_what_can_still_come_is_waited_for(void **state)
{
	struct store *store = fill(state);

	assert_true(is_final(store, "alice", 3, 0));
	assert_false(is_final(store, "alice", 4, 0));
	assert_false(is_final(store, "alice", 5, INDEX_UIDVALIDITY));
	assert_true(is_final(store, "alice", 5, INDEX_UIDVALIDITY - 1));
	assert_false(is_final(store, "alice", 1, INDEX_UIDVALIDITY + 1));

	/* A wait would tell a reader how far another's folder reaches. */
	assert_true(is_final(store, "bob", 7, 0));
	assert_true(is_final(store, "bob", 8, 0));
}

static void
a_page_of_huge_records_ends_early_and_loses_none(void **state)
{
	struct store *store = fill(state);
	char *fields = memory_format("Subject: %*s", 1024 * 1024, "huge");
	char *params = memory_copy_string("");
	size_t pages = 0;
	size_t records = 0;

	store_begin_write(store);
	for (uint32_t uid = 10; uid < 16; uid++)
		index_put(store, &(struct index_message){
					 .uid = uid, .received_at = 400, .fields = fields });
	index_commit(store);
	for (; params != NULL; pages++) {
		struct rpc_call *call = make_call("search", params);
		rpc_read_query(call, store, NULL);
		json_t *page = json_loads(buffer_string(&call->result), 0, NULL);
		const char *cursor = json_string_value(json_object_get(page, "cursor"));

		records += json_array_size(json_object_get(page, "messages"));
		free(params);
		params = cursor != NULL ? memory_format("\"cursor\":\"%s\"", cursor) : NULL;
		json_decref(page);
		rpc_call_free(call);
	}
	assert_int_equal(pages, 2);
	assert_int_equal(records, 9);
	free(fields);
}

/* Leaves at most LEFT ids, and appends the UID of each record sent. Returns the steps taken. */
static size_t
drain(struct store *store, struct rpc_subscription *subscription, size_t left, struct buffer *uids)
{
	size_t steps = 0;

	for (; subscription->behind > left; steps++) {
		struct buffer line = { 0 };
		struct error error;

		assert_true(rpc_subscription_next(subscription, store, &only_alice, &line, &error));
		for (const char *rest = buffer_string(&line);
		     (rest = strstr(rest, "\"uid\":")) != NULL; rest++)
			buffer_append_byte(uids, (uint8_t)rest[strlen("\"uid\":")]);
		buffer_free(&line);
	}
	return steps;
}

static void
a_subscriber_hears_in_order_of_what_it_may_see(void **state)
{
	static const int64_t ids[] = { 2, 1, 2, 3, 99, 1, 1, 2, 2 };
	struct store *store = fill(state);
	struct rpc_subscription subscription = { 0 };
	struct rpc_call *call = make_call("subscribe", "");
	struct buffer uids = { 0 };

	rpc_subscription_start(&subscription, call);
	for (size_t round = 0; round < 3; round++) {
		for (size_t i = 0; i < COUNT_OF(ids); i++)
			assert_true(rpc_subscription_add(&subscription, ids[i]));
		drain(store, &subscription, 2 * (round + 1), &uids);
	}
	drain(store, &subscription, 0, &uids);
	assert_string_equal(buffer_string(&uids), "212112221211222121122");
	buffer_free(&uids);
	rpc_call_free(call);
	rpc_subscription_free(&subscription);
}

static void
a_subscriber_passes_over_a_backfill_in_few_steps(void **state)
{
	struct store *store = fill(state);
	struct rpc_subscription subscription = { 0 };
	struct rpc_call *call = make_call("subscribe", "\"query\":\"account:alice\"");
	struct buffer uids = { 0 };

	rpc_subscription_start(&subscription, call);
	for (int64_t id = 1; id <= 6400; id++)
		assert_true(rpc_subscription_add(&subscription, id));
	assert_true(rpc_subscription_add(&subscription, 1));
	assert_int_equal(drain(store, &subscription, 0, &uids), 101);
	assert_string_equal(buffer_string(&uids), "121");
	buffer_free(&uids);
	rpc_call_free(call);
	rpc_subscription_free(&subscription);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		WITH_INDEX(the_newest_visible_match_is_found),
		WITH_INDEX(only_what_can_still_come_is_waited_for),
		WITH_INDEX(a_subscriber_hears_in_order_of_what_it_may_see),
		WITH_INDEX(a_subscriber_passes_over_a_backfill_in_few_steps),
		WITH_INDEX(a_page_of_huge_records_ends_early_and_loses_none),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
