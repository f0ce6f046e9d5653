/* Whatever a client sends, and however it is cut up, the answers are the same lines of JSON. */
#include <stdlib.h>

#include "fuzz.h"
#include "rpc/session.h"

static void
answer_all(struct rpc_session *session)
{
	for (struct rpc_call *call; (call = rpc_session_next(session)) != NULL;) {
		buffer_append_string(&call->result, "true");
		rpc_session_finish(session, call);
	}
}

static void
converse(struct rpc_session *session, struct bytes input, size_t piece)
{
	for (; input.size > 0; input = bytes_tail(input, piece)) {
		rpc_session_receive(session, bytes_head(input, piece));
		answer_all(session);
	}
	session->ended = true;
	answer_all(session);
}

static void
check_response(const json_t *response)
{
	bool has_result = json_object_get(response, "result") != NULL;
	bool has_error = json_object_get(response, "error") != NULL;

	if (json_object_get(response, "id") == NULL || has_result == has_error)
		abort();
}

static void
check_lines(struct bytes output)
{
	for (struct reader lines = { .rest = output }; lines.rest.size > 0;) {
		struct bytes line = reader_line(&lines);
		json_t *root = json_loadb((const char *)line.data, line.size,
		                          JSON_DECODE_INT_AS_REAL | JSON_ALLOW_NUL, NULL);

		if (json_array_size(root) == 0)
			check_response(root);
		for (size_t i = 0; i < json_array_size(root); i++)
			check_response(json_array_get(root, i));
		json_decref(root);
	}
}

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct rpc_session whole = { 0 };
	struct rpc_session in_pieces = { 0 };

	converse(&whole, (struct bytes){ data, size }, size);
	converse(&in_pieces, (struct bytes){ data, size }, 1 + size % 13);
	check_lines(buffer_bytes(&whole.output));
	if (!bytes_equal(buffer_bytes(&whole.output), buffer_bytes(&in_pieces.output)) ||
	    !rpc_session_between_lines(&whole))
		abort();
	rpc_session_free(&whole);
	rpc_session_free(&in_pieces);
	return 0;
}
