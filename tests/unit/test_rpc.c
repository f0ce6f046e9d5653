#include <string.h>

#include "rpc/json.h"
#include "rpc/session.h"
#include "rpc/subscription.h"
#include "unit.h"

#define REQUEST(rest) "{\"jsonrpc\":\"2.0\"," rest "}"
#define STATUS(id) REQUEST("\"id\":" id ",\"method\":\"status\"")
#define CALL(method, params) REQUEST("\"id\":1,\"method\":\"" method "\",\"params\":" params)
#define NOTIFICATION REQUEST("\"method\":\"status\"")
#define ANSWER(id) REQUEST("\"id\":" id ",\"result\":true")
#define NOT_AN_OBJECT                                                                              \
	REQUEST("\"id\":null,\"error\":{\"code\":-32600,\"message\":\"a request must be an "       \
	        "object\"}")

static void
answer_all(struct rpc_session *session)
{
	for (struct rpc_call *call; (call = rpc_session_next(session)) != NULL;) {
		buffer_append_string(&call->result, "true");
		rpc_session_finish(session, call);
	}
}

/* With the input cut in two at every offset. */
static void
assert_answers(const char *input, const char *expected)
{
	for (size_t cut = 0; cut <= strlen(input); cut++) {
		struct rpc_session session = { 0 };

		rpc_session_receive(&session, bytes_head(bytes_from_string(input), cut));
		answer_all(&session);
		rpc_session_receive(&session, bytes_from_string(input + cut));
		session.ended = true;
		answer_all(&session);
		assert_string_equal(buffer_string(&session.output), expected);
		rpc_session_free(&session);
	}
}

static struct rpc_call *
read_call(struct bytes line)
{
	struct rpc_session session = { .ended = true };

	rpc_session_receive(&session, line);
	struct rpc_call *call = rpc_session_next(&session);
	rpc_session_free(&session);
	return memory_check(call);
}

static void
assert_refused(const char *line, enum rpc_code code, const char *cause)
{
	struct rpc_call *call = read_call(bytes_from_string(line));

	if (call->code != code || strstr(call->error.text, cause) == NULL)
		fail_msg("%s gave %d: %s", line, call->code, call->error.text);
	rpc_call_free(call);
}

static void
ids_are_echoed_as_written(void **state)
{
	(void)state;
	assert_answers(STATUS("0"), ANSWER("0") "\n");
	assert_answers(STATUS("null"), ANSWER("null") "\n");
	assert_answers(STATUS(" -1.50e3 "), ANSWER("-1.50e3") "\n");
	assert_answers(STATUS("18446744073709551617"), ANSWER("18446744073709551617") "\n");
	assert_answers(STATUS("\"a\\\",:}\\u0000\\\\\""), ANSWER("\"a\\\",:}\\u0000\\\\\"") "\n");
	assert_answers(
		REQUEST("\"x\":{\"id\":1},\"\\u0069d\":2,\"y\":\"id\",\"method\":\"status\""),
		ANSWER("2") "\n");
}

static void
any_line_end_will_do(void **state)
{
	(void)state;
	assert_answers("\xef\xbb\xbf" STATUS("1") "\r\n\r\n \n" STATUS("2") "\n" STATUS("3"),
	               ANSWER("1") "\n" ANSWER("2") "\n" ANSWER("3") "\n");
}

static void
notifications_get_no_answer_even_if_they_fail(void **state)
{
	(void)state;
	assert_answers(NOTIFICATION "\n" REQUEST("\"method\":\"none\"") "\n" REQUEST(
			       "\"method\":\"get\"") "\n[" NOTIFICATION "," NOTIFICATION "]",
	               "");
}

static void
a_batch_is_answered_on_one_line(void **state)
{
	(void)state;
	assert_answers("[ " NOTIFICATION
	               "," STATUS("1") " , 7,[" STATUS("9") "]," STATUS("2") "," NOTIFICATION
	                                                                     " ]\n" STATUS("3"),
	               "[" ANSWER("1") "," NOT_AN_OBJECT "," NOT_AN_OBJECT
	                               "," ANSWER("2") "]\n" ANSWER("3") "\n");
	assert_answers("[]", NOT_AN_OBJECT "\n");
}

static void
bad_requests_are_named(void **state)
{
	(void)state;
	assert_refused("{\"a\":", RPC_PARSE_ERROR, "not JSON");
	assert_refused("\"\xff\"", RPC_PARSE_ERROR, "not JSON");
	assert_refused(STATUS("1") STATUS("2"), RPC_PARSE_ERROR, "not JSON");
	assert_refused("[[[[[[[[[[[[[[[[[]]]]]]]]]]]]]]]]]", RPC_INVALID_REQUEST, "limit of 16");
	assert_refused(STATUS("true"), RPC_INVALID_REQUEST, "\"id\"");
	assert_refused("{\"id\":1,\"method\":\"status\"}", RPC_INVALID_REQUEST, "\"jsonrpc\"");
	assert_refused(REQUEST("\"method\":1"), RPC_INVALID_REQUEST, "\"method\"");
	assert_refused(CALL("status", "1"), RPC_INVALID_REQUEST, "\"params\"");
	assert_refused(CALL("status\\u0000", "{}"), RPC_METHOD_NOT_FOUND, "no method");
}

static void
bad_parameters_are_named(void **state)
{
	static const char *const cases[][2] = {
		{ CALL("count", "[\"x\"]"), "by name" },
		{ CALL("count", "{\"qeury\":\"x\"}"), "no parameter \"qeury\"" },
		{ CALL("count", "{\"query\":\"a\\u0000b\"}"), "\"query\"" },
		{ CALL("count", "{\"debug\":1}"), "\"debug\"" },
		{ CALL("search", "{\"limit\":0}"), "\"limit\"" },
		{ CALL("search", "{\"cursor\":5}"), "\"cursor\"" },
		{ CALL("get", "{}"), "get needs" },
		{ CALL("get", "{\"uid\":1,\"message_id\":\"x\"}"), "get needs" },
		{ CALL("get", "{\"uid\":\"1\"}"), "\"uid\" must" },
		{ CALL("get", "{\"uid\":1.5}"), "\"uid\" must" },
		{ CALL("get", "{\"uid\":4294967297}"), "\"uid\" must" },
		{ CALL("get", "{\"sha256\":\"abc\"}"), "64 hexadecimal digits" },
		{ CALL("get", "{\"message_id\":\"x\",\"timeout\":301}"), "\"timeout\"" },
		{ CALL("get", "{\"message_id\":\"x\",\"timeout\":\"1\"}"), "\"timeout\"" },
	};

	(void)state;
	for (size_t i = 0; i < COUNT_OF(cases); i++)
		assert_refused(cases[i][0], RPC_INVALID_PARAMS, cases[i][1]);
}

static void
parameters_are_read(void **state)
{
	struct rpc_call *call = read_call(
		LITERAL(CALL("get", "{\"account\":\"a\",\"mailbox\":\"inBox\",\"uid\":4294967295,"
	                            "\"uidvalidity\":null,\"wait\":true,\"timeout\":0.25}")));

	(void)state;
	assert_int_equal(call->code, RPC_OK);
	assert_string_equal(call->lookup.mailbox, "INBOX");
	assert_int_equal(call->lookup.uid, UINT32_MAX);
	assert_int_equal(call->lookup.uidvalidity, 0);
	assert_int_equal(call->timeout, 250);
	assert_true(call->wait && !call->debug);
	rpc_call_free(call);

	call = read_call(LITERAL(CALL("search", "{\"limit\":5000}")));
	assert_int_equal(call->limit, RPC_MAX_LIMIT);
	assert_non_null(call->query);
	rpc_call_free(call);
}

static void
an_endless_line_is_refused_once_and_not_kept(void **state)
{
	struct rpc_session session = { 0 };
	uint8_t junk[4096];

	(void)state;
	memset(junk, 'x', sizeof(junk));
	for (size_t sent = 0; sent < (size_t)RPC_MAX_REQUEST_SIZE * 10; sent += sizeof(junk)) {
		rpc_session_receive(&session, (struct bytes){ junk, sizeof(junk) });
		assert_true(session.input.size <= RPC_MAX_REQUEST_SIZE + sizeof(junk));
		answer_all(&session);
	}
	rpc_session_receive(&session, LITERAL(STATUS("1") "\n" STATUS("2") "\n"));
	answer_all(&session);
	const char *output = buffer_string(&session.output);
	assert_non_null(strstr(output, "longer than the limit"));
	assert_string_equal(strchr(output, '\n'), "\n" ANSWER("2") "\n");
	rpc_session_free(&session);
}

static void
a_backfill_is_queued_as_one_run_up_to_the_limit(void **state)
{
	struct rpc_subscription subscription = { 0 };

	(void)state;
	for (int64_t id = 1; id <= RPC_MAX_BEHIND; id++)
		assert_true(rpc_subscription_add(&subscription, id));
	assert_int_equal(subscription.run_count, 1);
	assert_false(rpc_subscription_add(&subscription, 1));
	rpc_subscription_free(&subscription);
}

static void
json_is_written_without_controls(void **state)
{
	const char *text =
		"{\"a\\u001b\":[1,-0.1,true,false,null,{}],\"b\":\"\\u009b\\u202e\xc3\xa9\"}";
	json_t *value = json_loads(text, 0, NULL);
	struct buffer out = { 0 };

	(void)state;
	rpc_append_json(&out, value);
	assert_string_equal(buffer_string(&out), text);
	buffer_free(&out);
	json_decref(value);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(ids_are_echoed_as_written),
		cmocka_unit_test(any_line_end_will_do),
		cmocka_unit_test(notifications_get_no_answer_even_if_they_fail),
		cmocka_unit_test(a_batch_is_answered_on_one_line),
		cmocka_unit_test(bad_requests_are_named),
		cmocka_unit_test(bad_parameters_are_named),
		cmocka_unit_test(parameters_are_read),
		cmocka_unit_test(an_endless_line_is_refused_once_and_not_kept),
		cmocka_unit_test(a_backfill_is_queued_as_one_run_up_to_the_limit),
		cmocka_unit_test(json_is_written_without_controls),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
