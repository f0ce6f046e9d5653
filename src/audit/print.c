/* An audit's results, as JSON and for people. Lists pass through, and are never held. */
#include "audit/audit.h"

#include <inttypes.h>

#include "base/text.h"
#include "base/timestamp.h"

enum {
	MAX_UNINDEXED_LINES = 10
};

static const struct {
	const char *name;
	enum finding_kind first;
	enum finding_kind last;
} lists[] = {
	{ "altered", FINDING_ALTERED, FINDING_ALTERED },
	{ "missing", FINDING_MISSING, FINDING_MISSING },
	{ "unreadable", FINDING_UNREADABLE, FINDING_UNREADABLE },
	{ "changed", FINDING_VERDICT, FINDING_VERDICT },
	{ "edited", FINDING_ROW_CHANGED, FINDING_LEDGER },
};

static const struct {
	const char *code;
	const char *words;
} edits[FINDING_KIND_END] = {
	[FINDING_ROW_CHANGED] = { "record-changed", "its record in the index was changed" },
	[FINDING_ROW_ADDED] = { "record-added", "the index has a record that the ledger has not" },
	[FINDING_ROW_DELETED] = { "record-deleted", "its record was taken out of the index" },
	[FINDING_DERIVED] = { "derived", "totals or search words are not those of the records" },
	[FINDING_LEDGER] = { "ledger", "the ledger is not as it was written" },
};

struct printer {
	FILE *stream;
	struct buffer out;
	const char *list;
	uint64_t count; /* in that list */
};

static void
flush(struct printer *printer)
{
	if (printer->out.size > 0)
		fwrite(printer->out.data, 1, printer->out.size, printer->stream);
	printer->out.size = 0;
}

static void
begin_list(struct printer *printer, const char *name)
{
	printer->list = name;
	printer->count = 0;
}

static bool
has_place(const struct ledger_entry *entry)
{
	return entry->finding < FINDING_DERIVED;
}

static void
append_json_place(struct buffer *out, const struct ledger_entry *entry)
{
	buffer_append_string(out, "{\"account\":");
	text_append_json(out, entry->account);
	buffer_append_string(out, ",\"mailbox\":");
	text_append_json(out, entry->mailbox);
	buffer_format(out, ",\"uidvalidity\":%" PRIu32 ",\"uid\":%" PRIu32, entry->uidvalidity,
	              entry->uid);
}

static void
append_json_details(struct buffer *out, const struct finding *finding)
{
	const struct ledger_entry *entry = &finding->entry;

	if (has_place(entry))
		buffer_format(out, ",\"sha256\":\"%s\",", digest_format(&entry->sha256).text);
	if (entry->finding == FINDING_ALTERED)
		buffer_format(out, "\"found_sha256\":\"%s\",", digest_format(&entry->other).text);
	if (finding->replaced) {
		buffer_append_string(out, "\"found_in\":");
		append_json_place(out, &finding->replacement);
		buffer_append_string(out, "},");
	}
	if (entry->finding == FINDING_VERDICT)
		buffer_format(out,
		              "\"first_status\":\"%s\",\"stored_status\":\"%s\",\"status\":\"%s\",",
		              verdict_status_name(entry->first_status),
		              verdict_status_name(entry->status),
		              verdict_status_name(entry->found_status));
	if (edits[entry->finding].code != NULL)
		buffer_format(out, "\"what\":\"%s\",", edits[entry->finding].code);
	buffer_append_string(out, "\"open_since\":");
	text_append_json(out, entry->milliseconds != 0
	                              ? timestamp_format(entry->milliseconds / 1000).text
	                              : NULL);
}

static void
print_json_item(void *context, const struct finding *finding)
{
	struct printer *printer = context;

	if (printer->count++ > 0)
		buffer_append_byte(&printer->out, ',');
	if (has_place(&finding->entry))
		append_json_place(&printer->out, &finding->entry);
	else
		buffer_append_byte(&printer->out, '{');
	if (finding->entry.finding != 0)
		append_json_details(&printer->out, finding);
	buffer_append_byte(&printer->out, '}');
	flush(printer);
}

/* Ends the list before it, if there is one. */
static void
begin_json_list(struct printer *printer, const char *name)
{
	buffer_format(&printer->out, "%s,\"%s\":[", printer->list != NULL ? "]" : "", name);
	begin_list(printer, name);
}

static void
print_json_names(struct printer *printer, const char *list, const struct names *names)
{
	begin_json_list(printer, list);
	for (size_t i = 0; i < names->count; i++) {
		buffer_append_string(&printer->out, i > 0 ? "," : "");
		text_append_json(&printer->out, names->items[i]);
	}
}

static void
append_json_checkpoint(struct buffer *out, const struct audit *audit)
{
	buffer_append_string(out, ",\"checkpoint\":{");
	checkpoint_append_members(out, audit->checkpoint);
	buffer_append_string(out, ",\"signer\":");
	text_append_json(out,
	                 audit->checkpoint->signer[0] != '\0' ? audit->checkpoint->signer : NULL);
	buffer_format(out, ",\"consistent\":%s", audit->extends_checkpoint ? "true" : "false");
	if (audit->extends_checkpoint) {
		buffer_append_string(out, ",\"proof\":");
		checkpoint_append_proof(out, &audit->proof);
	}
	buffer_append_byte(out, '}');
}

uint64_t
audit_print_json(const struct audit *audit, FILE *stream)
{
	const struct inventory *inventory = &audit->inventory;
	struct printer printer = { .stream = stream };
	uint64_t findings = 0;

	buffer_format(&printer.out, "{\"checked\":%" PRIu64, audit->checked);
	for (size_t i = 0; i < COUNT_OF(lists); i++) {
		begin_json_list(&printer, lists[i].name);
		inventory_list(inventory, lists[i].first, lists[i].last, print_json_item, &printer);
		findings += printer.count;
	}
	begin_json_list(&printer, "unindexed");
	inventory_list_unindexed(inventory, print_json_item, &printer);
	print_json_names(&printer, "skipped", &audit->skipped);
	print_json_names(&printer, "errors", &audit->errors);

	buffer_format(&printer.out,
	              "],\"records\":%" PRIu64 ",\"ledger\":{\"size\":%" PRIu64 ",\"root\":\"%s\"}",
	              inventory->records, inventory->head.size,
	              digest_format(&inventory->head.root).text);
	if (audit->checkpoint != NULL)
		append_json_checkpoint(&printer.out, audit);
	buffer_format(&printer.out, ",\"accepted\":%s}\n", audit->accepted ? "true" : "false");
	flush(&printer);
	buffer_free(&printer.out);
	return findings;
}

static void
append_text_place(struct buffer *out, const struct ledger_entry *entry)
{
	text_append_printable(out, bytes_from_string(entry->account));
	buffer_append_byte(out, ' ');
	text_append_printable(out, bytes_from_string(entry->mailbox));
	buffer_format(out, " %" PRIu32, entry->uid);
}

static void
append_text_alteration(struct buffer *out, const struct finding *finding)
{
	const struct ledger_entry *entry = &finding->entry;
	const struct ledger_entry *other = &finding->replacement;

	if (finding->replaced &&
	    (other->uid != entry->uid || other->uidvalidity != entry->uidvalidity ||
	     !names_same(other->mailbox, entry->mailbox))) {
		buffer_append_string(out, "replaced under the same Message-ID by ");
		append_text_place(out, other);
	} else {
		buffer_format(out, "its SHA-256 was %.16s, and became %.16s",
		              digest_format(&entry->sha256).text,
		              digest_format(&entry->other).text);
	}
}

static void
append_text_details(struct buffer *out, const struct finding *finding)
{
	const struct ledger_entry *entry = &finding->entry;

	if (entry->finding == FINDING_ALTERED)
		append_text_alteration(out, finding);
	else if (entry->finding == FINDING_MISSING)
		buffer_format(out, "it arrived at %s", timestamp_format(entry->received_at).text);
	else if (entry->finding == FINDING_UNREADABLE)
		buffer_append_string(out,
		                     "the server does not send it; its file may have been changed");
	else if (entry->finding == FINDING_VERDICT)
		buffer_format(out, "first %s, then %s", verdict_status_name(entry->first_status),
		              verdict_status_name(entry->found_status));
	else
		buffer_append_string(out, edits[entry->finding].words);

	if (entry->finding == FINDING_VERDICT && entry->status != entry->found_status)
		buffer_format(out, "; the index says %s", verdict_status_name(entry->status));
	if (entry->milliseconds != 0)
		buffer_format(out, " (open since %s)",
		              timestamp_format(entry->milliseconds / 1000).text);
}

static void
print_text_item(void *context, const struct finding *finding)
{
	struct printer *printer = context;

	printer->count++;
	buffer_format(&printer->out, "%-11s", printer->list);
	if (has_place(&finding->entry))
		append_text_place(&printer->out, &finding->entry);
	if (finding->entry.finding != 0) {
		buffer_append_string(&printer->out, has_place(&finding->entry) ? ": " : "");
		append_text_details(&printer->out, finding);
	}
	buffer_append_byte(&printer->out, '\n');
	flush(printer);
}

static void
print_text_unindexed(void *context, const struct finding *finding)
{
	struct printer *printer = context;

	if (printer->count < MAX_UNINDEXED_LINES)
		print_text_item(printer, finding);
	else
		printer->count++;
}

static void
append_text_checkpoint(struct buffer *out, const struct audit *audit)
{
	const struct checkpoint *checkpoint = audit->checkpoint;

	buffer_format(out, "The ledger %s the checkpoint of %s (size %" PRIu64 "%s%s).\n",
	              audit->extends_checkpoint ? "extends" : "DOES NOT EXTEND",
	              timestamp_format(checkpoint->time).text, checkpoint->head.size,
	              checkpoint->signer[0] != '\0' ? ", signed by " : "", checkpoint->signer);
}

static const char *
plural(uint64_t count)
{
	return count == 1 ? "" : "s";
}

static void
append_text_summary(struct buffer *out, const struct audit *audit, uint64_t findings)
{
	uint64_t count = audit->offline ? audit->inventory.records : audit->checked;

	if (audit->checkpoint != NULL)
		append_text_checkpoint(out, audit);
	buffer_format(out, "Checked %" PRIu64 " %s%s%s: ", count,
	              audit->offline ? "record" : "message", plural(count),
	              audit->offline ? " against the ledger" : "");
	if (findings > 0)
		buffer_format(out, "%" PRIu64 " finding%s%s.", findings, plural(findings),
		              audit->accepted ? ", now accepted" : "");
	else if (audit->checkpoint != NULL && !audit->extends_checkpoint)
		buffer_append_string(out, "no other findings.");
	else
		buffer_append_string(out, "no findings.");
	if (audit->errors.count > 0)
		buffer_append_string(out, " The audit is incomplete.");
	buffer_append_byte(out, '\n');
}

uint64_t
audit_print_text(const struct audit *audit, FILE *stream)
{
	const struct inventory *inventory = &audit->inventory;
	struct printer printer = { .stream = stream };
	uint64_t findings = 0;

	for (size_t i = 0; i < COUNT_OF(lists); i++) {
		begin_list(&printer, lists[i].name);
		inventory_list(inventory, lists[i].first, lists[i].last, print_text_item, &printer);
		findings += printer.count;
	}

	begin_list(&printer, "unindexed");
	inventory_list_unindexed(inventory, print_text_unindexed, &printer);
	if (printer.count > MAX_UNINDEXED_LINES)
		buffer_format(&printer.out, "%-11sand %" PRIu64 " more\n", printer.list,
		              printer.count - MAX_UNINDEXED_LINES);
	for (size_t i = 0; i < audit->skipped.count; i++) {
		buffer_format(&printer.out, "%-11s", "skipped");
		text_append_printable(&printer.out, bytes_from_string(audit->skipped.items[i]));
		buffer_append_string(&printer.out, ": it is not in the configuration\n");
	}
	append_text_summary(&printer.out, audit, findings);
	flush(&printer);
	buffer_free(&printer.out);
	return findings;
}
