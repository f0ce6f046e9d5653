#include "rpc/params.h"

#include <string.h>

#include "base/text.h"
#include "query/query.h"

enum {
	MAX_PARAMETERS = 9
};

/* A name that the method does not know is refused: a misspelt one would pass for a default. */
static const char *const accepted[][MAX_PARAMETERS + 1] = {
	[RPC_STATUS] = { "debug" },
	[RPC_GET] = { "account", "mailbox", "uid", "uidvalidity", "message_id", "sha256", "wait",
	              "timeout", "debug" },
	[RPC_SEARCH] = { "query", "limit", "cursor", "debug" },
	[RPC_COUNT] = { "query", "debug" },
	[RPC_REPORT] = { "query", "debug" },
	[RPC_SUBSCRIBE] = { "query", "debug" },
};

static bool
is_accepted(enum rpc_method method, const char *name)
{
	for (const char *const *known = accepted[method]; *known != NULL; known++) {
		if (strcmp(*known, name) == 0)
			return true;
	}
	return false;
}

static bool
check_names(struct rpc_call *call, const char *method_name, json_t *params)
{
	if (json_array_size(params) > 0)
		return FAIL(&call->error, "parameters go by name: \"params\" must be an object");
	for (void *member = json_object_iter(params); member != NULL;
	     member = json_object_iter_next(params, member)) {
		if (!is_accepted(call->method, json_object_iter_key(member)))
			return FAIL(&call->error, "%s has no parameter \"%.64s\"", method_name,
			            json_object_iter_key(member));
	}
	return true;
}

/* Null stands for absent, so that a client can pass on the cursor or whatever else it holds. */
static const json_t *
given(const json_t *params, const char *name)
{
	const json_t *value = json_object_get(params, name);

	return json_is_null(value) ? NULL : value;
}

static bool
read_text(struct rpc_call *call, const json_t *params, const char *name, const char **text)
{
	const json_t *value = given(params, name);

	if (value == NULL)
		return true;
	if (!json_is_string(value) || strlen(json_string_value(value)) != json_string_length(value))
		return FAIL(&call->error, "\"%s\" must be a string, without NUL", name);
	*text = arena_copy_string(&call->arena, bytes_from_string(json_string_value(value)));
	return true;
}

static bool
read_flag(struct rpc_call *call, const json_t *params, const char *name, bool *flag)
{
	const json_t *value = given(params, name);

	*flag = json_is_true(value);
	return value == NULL || json_is_boolean(value) ||
	       FAIL(&call->error, "\"%s\" must be true or false", name);
}

static bool
read_number(struct rpc_call *call, const json_t *params, const char *name, uint32_t *number)
{
	const json_t *value = given(params, name);
	double real = json_number_value(value);

	if (value == NULL)
		return true;
	if (real < 1 || real > UINT32_MAX || real != (uint32_t)real)
		return FAIL(&call->error, "\"%s\" must be a whole number from 1 to %u", name,
		            UINT32_MAX);
	*number = (uint32_t)real;
	return true;
}

static bool
read_timeout(struct rpc_call *call, const json_t *params)
{
	const json_t *value = given(params, "timeout");
	double seconds = value != NULL ? json_number_value(value) : RPC_DEFAULT_TIMEOUT;

	if ((value != NULL && !json_is_number(value)) || seconds < 0 || seconds > RPC_MAX_TIMEOUT)
		return FAIL(&call->error, "\"timeout\" must be a number of seconds from 0 to %d",
		            RPC_MAX_TIMEOUT);
	call->timeout = (uint32_t)(seconds * 1000);
	return true;
}

static bool
read_sha256(struct rpc_call *call, const json_t *params)
{
	const char *digits = NULL;

	if (!read_text(call, params, "sha256", &digits))
		return false;
	if (digits == NULL)
		return true;

	struct digest *digest = arena_allocate(&call->arena, 1, sizeof(*digest));
	call->lookup.sha256 = digest;
	return text_from_hex(digest->octets, DIGEST_SIZE, bytes_from_string(digits)) ||
	       FAIL(&call->error, "\"sha256\" must be %d hexadecimal digits", 2 * DIGEST_SIZE);
}

static bool
read_lookup(struct rpc_call *call, const json_t *params)
{
	struct lookup *lookup = &call->lookup;

	if (!read_text(call, params, "account", &lookup->account) ||
	    !read_text(call, params, "mailbox", &lookup->mailbox) ||
	    !read_number(call, params, "uid", &lookup->uid) ||
	    !read_number(call, params, "uidvalidity", &lookup->uidvalidity) ||
	    !read_text(call, params, "message_id", &lookup->message_id) ||
	    !read_sha256(call, params))
		return false;
	/* RFC 9051 section 5.1 */
	if (lookup->mailbox != NULL && bytes_is_nocase(bytes_from_string(lookup->mailbox), "INBOX"))
		lookup->mailbox = "INBOX";

	bool by_place = lookup->account != NULL && lookup->mailbox != NULL;
	bool by_content = lookup->message_id != NULL || lookup->sha256 != NULL;
	return (lookup->uid != 0 ? by_place : by_content) ||
	       FAIL(&call->error, "get needs \"account\", \"mailbox\" and \"uid\", or else "
	                          "\"message_id\" or \"sha256\"");
}

static bool
read_query(struct rpc_call *call, const json_t *params)
{
	const char *text = "";

	if (!read_text(call, params, "query", &text))
		return false;
	call->query = query_parse(text, &call->error);
	return call->query != NULL;
}

static bool
read_page(struct rpc_call *call, const json_t *params)
{
	call->limit = RPC_DEFAULT_LIMIT;
	if (!read_number(call, params, "limit", &call->limit))
		return false;
	if (call->limit > RPC_MAX_LIMIT)
		call->limit = RPC_MAX_LIMIT;
	return read_text(call, params, "cursor", &call->cursor);
}

bool
rpc_params_read(struct rpc_call *call, const char *method_name, json_t *params)
{
	if (!check_names(call, method_name, params) ||
	    !read_flag(call, params, "debug", &call->debug))
		return false;
	switch (call->method) {
	case RPC_STATUS:
		return true;
	case RPC_GET:
		return read_lookup(call, params) && read_flag(call, params, "wait", &call->wait) &&
		       read_timeout(call, params);
	case RPC_SEARCH:
		return read_query(call, params) && read_page(call, params);
	default:
		return read_query(call, params);
	}
}
