#include "store/report.h"

#include "store/selection.h"

void
report_visit_rows(struct store *store, const struct query *query, const struct names *accounts,
                  bool debug, void (*visit)(void *context, const struct report_row *row),
                  void *context)
{
	struct selection selection = { 0 };

	buffer_format(&selection.sql,
	              "SELECT m.id, m.mailbox_id, m.received_at, m.status, m.layers, m.limited,"
	              " m.altered, m.sender, %s",
	              debug ? "(SELECT diagnostics FROM verdict v WHERE v.id = m.id)" : "NULL");
	selection_plan(store, &selection, query, accounts, false);

	sqlite3_stmt *rows = selection_prepare(store, &selection);
	while (sql_next(store, rows)) {
		struct report_row row = {
			.id = sqlite3_column_int64(rows, 0),
			.mailbox_id = sqlite3_column_int64(rows, 1),
			.received_at = sqlite3_column_int64(rows, 2),
			.status = (enum verdict_status)sqlite3_column_int(rows, 3),
			.layers = (unsigned)sqlite3_column_int(rows, 4),
			.limited = sqlite3_column_int(rows, 5) != 0,
			.altered = sql_column_bytes(rows, 6),
			.sender = sql_column_bytes(rows, 7),
			.diagnostics = sql_column_bytes(rows, 8),
		};
		visit(context, &row);
	}
	sqlite3_finalize(rows);
	selection_free(&selection);
}

void
report_visit_signers(struct store *store, int64_t id,
                     void (*visit)(void *context, int64_t signer, int64_t expires_at),
                     void *context)
{
	sqlite3_stmt *rows =
		sql_query(store, "SELECT signer, expires_at FROM message_signer WHERE message = ?",
	                  SQL_VALUES(sql_integer(id)));

	while (sql_next(store, rows))
		visit(context, sqlite3_column_int64(rows, 0), sqlite3_column_int64(rows, 1));
}

static struct report_names
read_names(struct store *store, const char *sql, int64_t id, struct arena *arena)
{
	sqlite3_stmt *rows = sql_query(store, sql, SQL_VALUES(sql_integer(id)));
	struct report_names names = { "", "" };

	while (sql_next(store, rows)) {
		names.first = arena_copy_string(arena, sql_column_bytes(rows, 0));
		names.second = arena_copy_string(arena, sql_column_bytes(rows, 1));
	}
	return names;
}

struct report_names
report_mailbox_names(struct store *store, int64_t id, struct arena *arena)
{
	return read_names(
		store,
		"SELECT a.name, b.name FROM mailbox b JOIN account a ON a.id = b.account_id"
		" WHERE b.id = ?",
		id, arena);
}

struct report_names
report_signer_names(struct store *store, int64_t id, struct arena *arena)
{
	return read_names(store, "SELECT fingerprint, address FROM signer WHERE id = ?", id, arena);
}
