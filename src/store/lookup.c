#include "store/lookup.h"

#include "store/record.h"
#include "store/sql.h"

/* The three forms differ in the index that leads to the rows, and bind the same values. */
#define MATCHES                                                                                    \
	" AND (?1 IS NULL OR a.name = ?1) AND (?2 IS NULL OR b.name = ?2)"                         \
	" AND ?3 IN (0, b.uidvalidity) AND ?4 IN (0, m.uid)"                                       \
	" AND (?5 IS NULL OR m.message_id_key = ?6 AND trim(m.message_id, '<>') = trim(?5, '<>'))" \
	" AND (?7 IS NULL OR m.sha256 = ?7)"
#define FROM_MESSAGE                                                                               \
	"SELECT m.id, a.name, m.received_at FROM message m"                                        \
	" CROSS JOIN mailbox b ON b.id = m.mailbox_id CROSS JOIN account a ON a.id = b.account_id"

static const char by_place[] =
	"SELECT m.id, a.name, m.received_at FROM account a"
	" CROSS JOIN mailbox b ON b.account_id = a.id CROSS JOIN message m ON m.mailbox_id = b.id"
	" WHERE a.name = ?1 AND b.name = ?2 AND m.uid = ?4" MATCHES;
static const char by_sha256[] =
	FROM_MESSAGE " WHERE substr(m.sha256, 1, 4) = substr(?7, 1, 4)" MATCHES;
static const char by_message_id[] = FROM_MESSAGE " WHERE m.message_id_key = ?6" MATCHES;

static sqlite3_stmt *
query_matches(struct store *store, const struct lookup *lookup)
{
	const char *message_id = lookup->message_id;
	const char *by_content = lookup->sha256 != NULL ? by_sha256 : by_message_id;

	return sql_query(
		store, lookup->uid != 0 ? by_place : by_content,
		SQL_VALUES(sql_text(lookup->account), sql_text(lookup->mailbox),
	                   sql_integer(lookup->uidvalidity), sql_integer(lookup->uid),
	                   sql_text(message_id),
	                   sql_integer(message_id != NULL ? record_message_id_key(message_id) : 0),
	                   lookup->sha256 != NULL ? sql_blob(digest_bytes(lookup->sha256))
	                                          : sql_null()));
}

int64_t
lookup_find(struct store *store, const struct lookup *lookup, const struct names *accounts)
{
	sqlite3_stmt *rows = query_matches(store, lookup);
	int64_t newest = 0;
	int64_t newest_at = INT64_MIN;

	while (sql_next(store, rows)) {
		int64_t id = sqlite3_column_int64(rows, 0);
		int64_t received_at = sqlite3_column_int64(rows, 2);
		if (accounts != NULL && !names_contain(accounts, sql_column_text(rows, 1)))
			continue;
		if (received_at > newest_at || (received_at == newest_at && id > newest)) {
			newest = id;
			newest_at = received_at;
		}
	}
	return newest;
}

/* UIDVALIDITY only grows (RFC 9051 section 2.3.1.1), so a greater one may be still to come. */
bool
lookup_is_settled(struct store *store, const struct lookup *lookup)
{
	return lookup->uid != 0 &&
	       sql_number(store,
	                  "SELECT ?3 BETWEEN 1 AND b.uidvalidity - 1"
	                  " OR ?3 IN (0, b.uidvalidity) AND ?4 <= b.last_uid AND NOT EXISTS"
	                  "  (SELECT 1 FROM pending WHERE mailbox_id = b.id AND uid = ?4)"
	                  " FROM account a JOIN mailbox b ON b.account_id = a.id"
	                  " WHERE a.name = ?1 AND b.name = ?2",
	                  SQL_VALUES(sql_text(lookup->account), sql_text(lookup->mailbox),
	                             sql_integer(lookup->uidvalidity), sql_integer(lookup->uid))) !=
	               0;
}

char *
lookup_account(struct store *store, int64_t id)
{
	sqlite3_stmt *rows =
		sql_query(store,
	                  "SELECT a.name FROM message m JOIN mailbox b ON b.id = m.mailbox_id"
	                  " JOIN account a ON a.id = b.account_id WHERE m.id = ?",
	                  SQL_VALUES(sql_integer(id)));

	if (!sql_next(store, rows))
		return NULL;
	char *name = memory_copy_string(sql_column_text(rows, 0));
	sql_done(rows);
	return name;
}

void
lookup_list_accounts(struct store *store, struct names *accounts)
{
	sqlite3_stmt *rows = sql_query(store, "SELECT name FROM account ORDER BY name", NULL);

	while (sql_next(store, rows))
		names_add(accounts, sql_column_text(rows, 0));
}

struct lookup_totals
lookup_totals(struct store *store, const char *account)
{
	struct lookup_totals totals = { 0 };
	sqlite3_stmt *rows = sql_query(store,
	                               "SELECT records, limited FROM account a"
	                               " JOIN mailbox b ON b.account_id = a.id WHERE a.name = ?",
	                               SQL_VALUES(sql_text(account)));

	while (sql_next(store, rows)) {
		totals.records += (uint64_t)sqlite3_column_int64(rows, 0);
		totals.limited += (uint64_t)sqlite3_column_int64(rows, 1);
	}
	return totals;
}

uint64_t
lookup_count_pending(struct store *store, const char *account)
{
	return (uint64_t)sql_number(store,
	                            "SELECT count(*) FROM account a"
	                            " JOIN mailbox b ON b.account_id = a.id"
	                            " JOIN pending p ON p.mailbox_id = b.id WHERE a.name = ?",
	                            SQL_VALUES(sql_text(account)));
}
