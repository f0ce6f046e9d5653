#include "store/selection.h"

#include <string.h>
#include <strings.h>

#include "base/text.h"
#include "store/connection.h"
#include "store/record.h"

enum {
	/* Naming more than these in a full-text query costs more than it saves. */
	MAX_MATCHED_ACCOUNTS = 16
};

void
selection_bind(struct selection *selection, const char *sql, struct sql_value value)
{
	buffer_append_string(&selection->sql, sql);
	selection->values = arena_grow(&selection->arena, selection->values, selection->value_count,
	                               sizeof(value));
	selection->values[selection->value_count++] = value;
}

static void
bind_and_free(struct selection *selection, const char *sql, struct buffer *text)
{
	selection_bind(selection, sql,
	               sql_text(arena_copy_string(&selection->arena, buffer_bytes(text))));
	buffer_free(text);
}

/* The name of the field as the index's columns spell it, or NULL if it is not there. */
static const char *
indexed_name(const struct query_node *node)
{
	for (size_t i = 0; i < FIELD_INDEXED_COUNT; i++) {
		if (strcasecmp(node->text, field_indexed_names[i]) == 0)
			return field_indexed_names[i];
	}
	return NULL;
}

static bool
each_child(const struct query_node *node, bool (*test)(const struct query_node *), bool expected)
{
	for (const struct query_node *child = node->first; child != NULL; child = child->next) {
		if (test(child) != expected)
			return false;
	}
	return true;
}

bool
selection_index_decides(const struct query_node *node)
{
	if (node->kind == QUERY_AND || node->kind == QUERY_OR)
		return node->first != NULL && each_child(node, selection_index_decides, true);
	return node->kind == QUERY_TAG || (node->kind == QUERY_WORDS && indexed_name(node) != NULL);
}

bool
selection_index_narrows(const struct query_node *node)
{
	switch (node->kind) {
	case QUERY_AND:
		return !each_child(node, selection_index_narrows, false);
	case QUERY_OR:
		return node->first != NULL && each_child(node, selection_index_narrows, true);
	case QUERY_STATUS:
		return (node->number & 1 << STATUS_UNPROTECTED) == 0;
	case QUERY_ACCOUNT:
	case QUERY_MAILBOX:
		return !node->prefix;
	case QUERY_WORDS:
		return indexed_name(node) != NULL || node->classes == FIELD_SIGNED_SET;
	default:
		return node->kind == QUERY_TAG || node->kind == QUERY_LAYER;
	}
}

static void
match_statuses(struct buffer *match, int64_t statuses)
{
	const char *before = "tags:(\"";

	for (enum verdict_status status = 0; status < STATUS_COUNT; status++) {
		if ((statuses & INT64_C(1) << status) == 0)
			continue;
		buffer_append_string(match, before);
		query_fold_status(match, status);
		before = "\" OR \"";
	}
	buffer_append_string(match, "\")");
}

/* Tokens never hold a quotation mark, so they stay inside FTS5's string. */
static void
match_tokens(struct buffer *match, const struct query_node *node)
{
	buffer_append_string(match, node->kind == QUERY_TAG ? "{tags" : "{");
	for (unsigned i = 0; i < FIELD_CLASSES; i++) {
		if ((node->classes & 1U << i) != 0)
			buffer_format(match, " %s%u", indexed_name(node), i);
	}
	buffer_format(match, "}:\"%s\"%s", node->tokens, node->prefix ? "*" : "");
}

static void
match_node(struct buffer *match, const struct query_node *node)
{
	const char *before = "(";

	if (node->kind == QUERY_AND || node->kind == QUERY_OR) {
		for (const struct query_node *child = node->first; child; child = child->next) {
			if (!selection_index_narrows(child))
				continue;
			buffer_append_string(match, before);
			match_node(match, child);
			before = node->kind == QUERY_AND ? " AND " : " OR ";
		}
		buffer_append_byte(match, ')');
	} else if (selection_index_decides(node)) {
		match_tokens(match, node);
	} else if (node->kind == QUERY_ACCOUNT || node->kind == QUERY_MAILBOX) {
		buffer_append_string(match, "tags:\"");
		query_fold_place(match, node->kind, node->text);
		buffer_append_byte(match, '"');
	} else if (node->kind == QUERY_LAYER) {
		buffer_append_string(match, "tags:\"");
		query_fold_layer(match, (enum verdict_layer)node->number);
		buffer_append_byte(match, '"');
	} else {
		match_statuses(match, node->kind == QUERY_STATUS
		                              ? node->number
		                              : 1 << STATUS_SIGNED_ONLY |
		                                        1 << STATUS_SIGNED_AND_ENCRYPTED);
	}
}

void
selection_add_narrowed(struct selection *selection, const struct query_node *node,
                       const struct names *accounts)
{
	struct buffer match = { 0 };

	match_node(&match, node);
	if (accounts != NULL && accounts->count > 0 && accounts->count <= MAX_MATCHED_ACCOUNTS) {
		for (size_t i = 0; i < accounts->count; i++) {
			buffer_append_string(&match, i == 0 ? " AND tags:(\"" : "\" OR \"");
			query_fold_place(&match, QUERY_ACCOUNT, accounts->items[i]);
		}
		buffer_append_string(&match, "\")");
	}
	bind_and_free(selection, "SELECT rowid AS id FROM words WHERE words MATCH ?", &match);
}

static bool
is_all_tokens(const struct query_node *node)
{
	if (node->kind == QUERY_AND || node->kind == QUERY_OR || node->kind == QUERY_NOT)
		return node->first != NULL && each_child(node, is_all_tokens, true);
	return node->kind == QUERY_WORDS || node->kind == QUERY_TAG;
}

static bool
judge(const struct query_node *node, const struct verdict *verdict)
{
	if (node->kind == QUERY_WORDS || node->kind == QUERY_TAG)
		return query_tokens_match(node, verdict);
	if (node->kind == QUERY_NOT)
		return !judge(node->first, verdict);

	bool decisive = node->kind == QUERY_OR;
	for (const struct query_node *child = node->first; child != NULL; child = child->next) {
		if (judge(child, verdict) == decisive)
			return decisive;
	}
	return !decisive;
}

/* Saves parsing the many records that lack a rare field. Names that JSON escapes are let through.
 */
static bool
surely_lacks(const char *json, const struct query_node *node)
{
	return node->kind == QUERY_WORDS && strchr(node->text, '\\') == NULL &&
	       strcasestr(json, node->text) == NULL;
}

/* The SQL function tokens_match(NODE, JSON, SENDER). */
static void
tokens_match(sqlite3_context *context, int count, sqlite3_value **values)
{
	const struct query_node *node = sqlite3_value_pointer(values[0], SQL_POINTER_TYPE);
	const char *json = (const char *)sqlite3_value_text(values[1]);
	struct verdict *verdict = node != NULL && json != NULL && !surely_lacks(json, node)
	                                  ? verdict_from_json(bytes_from_string(json))
	                                  : NULL;

	(void)count;
	if (verdict != NULL)
		verdict->sender = (const char *)sqlite3_value_text(values[2]);
	sqlite3_result_int(context, verdict != NULL && judge(node, verdict));
	verdict_free(verdict);
}

static void
add_children(struct selection *selection, const struct query_node *node)
{
	if (node->first == NULL) {
		buffer_append_string(&selection->sql, node->kind == QUERY_AND ? "1" : "0");
		return;
	}
	buffer_append_string(&selection->sql, node->kind == QUERY_NOT ? "NOT (" : "(");
	for (const struct query_node *child = node->first; child != NULL; child = child->next) {
		selection_add_condition(selection, child);
		if (child->next != NULL)
			buffer_append_string(&selection->sql,
			                     node->kind == QUERY_AND ? " AND " : " OR ");
	}
	buffer_append_byte(&selection->sql, ')');
}

static void
add_place(struct selection *selection, const struct query_node *node)
{
	buffer_append_string(&selection->sql, "m.mailbox_id IN (SELECT b.id FROM account a"
	                                      " JOIN mailbox b ON b.account_id = a.id WHERE ");
	buffer_format(&selection->sql, node->prefix ? "instr(%c.name, " : "%c.name = ",
	              node->kind == QUERY_ACCOUNT ? 'a' : 'b');
	selection_bind(selection, node->prefix ? "?) = 1)" : "?)", sql_text(node->text));
}

static void
add_term(struct selection *selection, const struct query_node *node)
{
	switch (node->kind) {
	case QUERY_STATUS:
		selection_bind(selection, "(? >> m.status & 1)", sql_integer(node->number));
		break;
	case QUERY_LAYER:
		selection_bind(selection, "(m.layers >> ? & 1)", sql_integer(node->number));
		break;
	case QUERY_ID:
		selection_bind(selection, "(m.message_id_key IS ?",
		               sql_integer(record_message_id_key(node->text)));
		selection_bind(selection, " AND trim(m.message_id, '<>') IS trim(?, '<>'))",
		               sql_text(node->text));
		break;
	case QUERY_SINCE:
		selection_bind(selection, "m.received_at >= ?", sql_integer(node->number));
		break;
	case QUERY_BEFORE:
		selection_bind(selection, "m.received_at < ?", sql_integer(node->number));
		break;
	default:
		add_place(selection, node);
	}
}

void
selection_add_condition(struct selection *selection, const struct query_node *node)
{
	bool leaf = node->kind != QUERY_AND && node->kind != QUERY_OR && node->kind != QUERY_NOT;

	if (!selection->by_record && selection_index_decides(node)) {
		buffer_append_string(&selection->sql, "+m.id IN (");
		selection_add_narrowed(selection, node, NULL);
		buffer_append_byte(&selection->sql, ')');
	} else if ((selection->by_record || leaf) && is_all_tokens(node)) {
		selection_bind(
			selection,
			"tokens_match(?, (SELECT json FROM verdict v WHERE v.id = m.id), m.sender)",
			sql_pointer(node));
	} else if (leaf) {
		add_term(selection, node);
	} else {
		add_children(selection, node);
	}
}

void
selection_add_accounts(struct selection *selection, const struct names *accounts)
{
	struct buffer list = { 0 };

	if (accounts == NULL) {
		buffer_append_byte(&selection->sql, '1');
		return;
	}
	buffer_append_byte(&list, '[');
	for (size_t i = 0; i < accounts->count; i++) {
		buffer_append_string(&list, i > 0 ? "," : "");
		text_append_json(&list, accounts->items[i]);
	}
	buffer_append_byte(&list, ']');
	bind_and_free(selection,
	              "m.mailbox_id IN (SELECT b.id FROM json_each(?) j CROSS JOIN account a"
	              " ON a.name = j.value CROSS JOIN mailbox b ON b.account_id = a.id)",
	              &list);
}

sqlite3_stmt *
selection_prepare(struct store *store, struct selection *selection)
{
	if (!store->has_functions && sqlite3_create_function(store->handle, "tokens_match", 3,
	                                                     SQLITE_UTF8 | SQLITE_DIRECTONLY, NULL,
	                                                     tokens_match, NULL, NULL) != SQLITE_OK)
		sql_fail_from_sqlite(store);
	store->has_functions = true;
	selection_bind(selection, "", (struct sql_value){ 0 });
	return sql_prepare(store, buffer_string(&selection->sql), selection->values);
}

void
selection_free(struct selection *selection)
{
	arena_free(&selection->arena);
	buffer_free(&selection->sql);
}
