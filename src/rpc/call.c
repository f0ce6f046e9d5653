#include "rpc/call.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "query/query.h"
#include "rpc/params.h"
#include "rpc/scan.h"

static const char *const method_names[] = {
	[RPC_STATUS] = "status", [RPC_GET] = "get",       [RPC_SEARCH] = "search",
	[RPC_COUNT] = "count",   [RPC_REPORT] = "report", [RPC_SUBSCRIBE] = "subscribe",
};

struct rpc_call *
rpc_call_refused(enum rpc_code code, const char *format, ...)
{
	struct rpc_call *call = memory_zeroed(1, sizeof(*call));
	va_list arguments;

	call->id = "null";
	call->code = code;
	va_start(arguments, format);
	vsnprintf(call->error.text, sizeof(call->error.text), format, arguments);
	va_end(arguments);
	return call;
}

static bool
is_string(const json_t *value, const char *text)
{
	return json_is_string(value) && json_string_length(value) == strlen(text) &&
	       strcmp(json_string_value(value), text) == 0;
}

static bool
names_the_id(struct bytes name)
{
	if (bytes_find_byte(name, '\\') == name.size)
		return bytes_equal(name, bytes_from_string("\"id\""));

	json_t *decoded = json_loadb((const char *)name.data, name.size, JSON_DECODE_ANY, NULL);
	bool found = is_string(decoded, "id");
	json_decref(decoded);
	return found;
}

/* As written, since a number may have more digits than jansson keeps. */
static const char *
copy_id(struct arena *arena, struct bytes request)
{
	struct reader members = rpc_scan_open(request);
	struct bytes id = bytes_from_string("null");

	while (members.rest.size > 0) {
		struct bytes name = rpc_scan_item(&members);
		struct bytes value = rpc_scan_item(&members);
		if (names_the_id(name))
			id = value;
	}
	return arena_copy_string(arena, id);
}

static bool
read_envelope(struct rpc_call *call, const json_t *request, struct bytes text)
{
	const json_t *id = json_object_get(request, "id");
	const json_t *params = json_object_get(request, "params");

	call->id = "null";
	if (!json_is_object(request))
		return FAIL(&call->error, "a request must be an object");
	if (id != NULL && !json_is_string(id) && !json_is_number(id) && !json_is_null(id))
		return FAIL(&call->error, "\"id\" must be a string, a number or null");
	if (id != NULL)
		call->id = copy_id(&call->arena, text);
	if (!is_string(json_object_get(request, "jsonrpc"), "2.0"))
		return FAIL(&call->error, "a request must have \"jsonrpc\": \"2.0\"");
	if (!json_is_string(json_object_get(request, "method")))
		return FAIL(&call->error, "a request must have a \"method\" that is a string");
	if (params != NULL && !json_is_object(params) && !json_is_array(params) &&
	    !json_is_null(params))
		return FAIL(&call->error, "\"params\" must be an object");
	if (id == NULL)
		call->id = NULL;
	return true;
}

static bool
find_method(struct rpc_call *call, const json_t *name)
{
	for (size_t i = 0; i < COUNT_OF(method_names); i++) {
		if (is_string(name, method_names[i])) {
			call->method = (enum rpc_method)i;
			return true;
		}
	}
	return FAIL(&call->error,
	            "there is no method \"%.64s\": expected status, get, search, count, report or "
	            "subscribe",
	            json_string_value(name));
}

struct rpc_call *
rpc_call_read(const json_t *request, struct bytes text)
{
	struct rpc_call *call = memory_zeroed(1, sizeof(*call));

	if (!read_envelope(call, request, text))
		call->code = RPC_INVALID_REQUEST;
	else if (!find_method(call, json_object_get(request, "method")))
		call->code = RPC_METHOD_NOT_FOUND;
	else if (!rpc_params_read(call, method_names[call->method],
	                          json_object_get(request, "params")))
		call->code = RPC_INVALID_PARAMS;
	return call;
}

void
rpc_call_free(struct rpc_call *call)
{
	if (call == NULL)
		return;
	query_free(call->query);
	buffer_free(&call->result);
	arena_free(&call->arena);
	free(call);
}

void
rpc_call_append_response(struct buffer *out, const struct rpc_call *call)
{
	buffer_append_string(out, "{\"jsonrpc\":\"2.0\",\"id\":");
	buffer_append_string(out, call->id);
	if (call->code == RPC_OK) {
		buffer_append_string(out, ",\"result\":");
		buffer_append(out, buffer_bytes(&call->result));
	} else {
		buffer_format(out, ",\"error\":{\"code\":%d,\"message\":", call->code);
		text_append_json(out, call->error.text);
		buffer_append_byte(out, '}');
	}
	buffer_append_byte(out, '}');
}

void
rpc_append_farewell(struct buffer *out, enum rpc_code code, const char *reason)
{
	struct rpc_call call = { .id = "null", .code = code };

	error_format(&call.error, "%s", reason);
	rpc_call_append_response(out, &call);
	buffer_append_byte(out, '\n');
}
