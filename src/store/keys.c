#include "store/keys.h"

#include "base/buffer.h"
#include "store/sql.h"
#include "verify/verdict.h"

/* ROWS has a key, a sender, a count and a time, and the rows of one key come together. */
static void
tally_rows(struct store *store, sqlite3_stmt *rows, keys_visit *visit, void *context)
{
	struct buffer key = { 0 };

	for (bool more = sql_next(store, rows); more;) {
		struct keys_tally tally = { .last_received_at = INT64_MIN };

		key.size = 0;
		buffer_append(&key, sql_column_bytes(rows, 0));
		tally.key = buffer_bytes(&key);
		do {
			const char *sender = sql_column_text(rows, 1);
			if (sender != NULL && tally.senders.count < KEYS_MAX_SENDERS)
				names_add(&tally.senders, sender);
			tally.messages += (uint64_t)sqlite3_column_int64(rows, 2);
			if (sqlite3_column_int64(rows, 3) > tally.last_received_at)
				tally.last_received_at = sqlite3_column_int64(rows, 3);
			more = sql_next(store, rows);
		} while (more && bytes_equal(sql_column_bytes(rows, 0), tally.key));
		visit(context, &tally);
		names_free(&tally.senders);
	}
	buffer_free(&key);
}

void
keys_list_missing(struct store *store, const char *account, keys_visit *visit, void *context)
{
	sqlite3_stmt *rows = sql_query(
		store,
		"SELECT b.missing, m.sender, count(DISTINCT m.id) AS messages, max(m.received_at)"
		" FROM message_basis l CROSS JOIN basis b ON b.id = l.basis"
		" CROSS JOIN account a ON a.id = b.account_id"
		" CROSS JOIN message m ON m.id = l.message"
		" WHERE b.missing != '' AND (?1 IS NULL OR a.name = ?1) AND m.status NOT IN (?2, "
		"?3)"
		" GROUP BY b.missing, m.sender ORDER BY b.missing, messages DESC, m.sender",
		SQL_VALUES(sql_text(account), sql_integer(STATUS_SIGNED_ONLY),
	                   sql_integer(STATUS_SIGNED_AND_ENCRYPTED)));

	tally_rows(store, rows, visit, context);
}

void
keys_list_offered(struct store *store, const char *account, keys_visit *visit, void *context)
{
	/* The content is fetched last, so that it does not pass through the sort. */
	sqlite3_stmt *rows = sql_query(
		store,
		"WITH tally AS MATERIALIZED ("
		" SELECT l.offer, m.sender, count(*) AS messages, max(m.received_at) AS latest"
		" FROM message_offer l JOIN message m ON m.id = l.message"
		" JOIN mailbox b ON b.id = m.mailbox_id JOIN account a ON a.id = b.account_id"
		" WHERE ?1 IS NULL OR a.name = ?1 GROUP BY l.offer, m.sender)"
		" SELECT content, sender, messages, latest FROM offer"
		" CROSS JOIN tally ON tally.offer = offer.id"
		" ORDER BY offer.id, messages DESC, sender",
		SQL_VALUES(sql_text(account)));

	tally_rows(store, rows, visit, context);
}
