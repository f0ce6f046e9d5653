#include "cli/show_record.h"

#include "base/text.h"
#include "cli/command.h"
#include "cli/verdict_text.h"
#include "rpc/json.h"

static void
append_member(struct buffer *out, const char *before, const json_t *record, const char *name)
{
	const json_t *value = json_object_get(record, name);

	buffer_append_string(out, before);
	if (json_is_string(value))
		text_append_printable(out, bytes_from_string(json_string_value(value)));
	else
		rpc_append_json(out, value);
}

static void
append_place(struct buffer *out, const json_t *record)
{
	append_member(out, "", record, "account");
	append_member(out, " ", record, "mailbox");
	append_member(out, " ", record, "uid");
	buffer_append_byte(out, '\n');
	if (json_is_true(json_object_get(record, "recheck_pending")))
		buffer_append_string(out, "  Warning:   a key or the policy has changed, and the "
		                          "message is yet to be checked again\n");
}

static void
append_history(struct buffer *out, const json_t *record)
{
	append_member(out, "  Received:  ", record, "received_at");
	append_member(out, ", ", record, "size");
	append_member(out, " bytes\n  SHA-256:   ", record, "sha256");
	append_member(out, "\n  Verified:  ", record, "verified_at");
	if (!json_equal(json_object_get(record, "status"), json_object_get(record, "first_status")))
		append_member(out, "; at first it was ", record, "first_status");
	if (json_is_true(json_object_get(record, "forgotten")))
		buffer_append_string(out, "\n  Its header text has been erased from the index.");
	buffer_append_byte(out, '\n');
}

bool
show_record(const json_t *record, bool json, struct error *error)
{
	struct buffer out = { 0 };
	struct verdict *verdict = NULL;

	rpc_append_json(&out, record);
	buffer_append_byte(&out, '\n');
	if (!json) {
		verdict = verdict_from_json(buffer_bytes(&out));
		out.size = 0;
	}
	if (verdict != NULL) {
		append_place(&out, record);
		verdict_text_append(&out, verdict, json_object_get(record, "diagnostics") != NULL);
		append_history(&out, record);
	}
	bool ok = json || verdict != NULL;
	command_flush(&out);
	buffer_free(&out);
	verdict_free(verdict);
	return ok || FAIL(error, "the stored verdict is damaged; `mailproof audit` tells more");
}
