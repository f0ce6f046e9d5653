/* A record as the ledger sees it: the columns as they are stored, whatever they ought to hold. */
#include "store/ledger.h"

#include "store/sql.h"

/* The ledger's digests cover these columns in this order, for ever. */
static const char rows_of_records[] =
	"SELECT m.id, a.name, b.name, b.uidvalidity, m.uid, m.received_at, m.sha256, m.status,"
	" m.first_status, m.limited, m.forgotten, m.message_id, m.message_id_key, m.size,"
	" m.verified_at, m.layers, m.header_protection, m.altered, m.sender, v.json,"
	" s.fingerprint, s.address, l.signed_at, l.expires_at"
	" FROM message m LEFT JOIN mailbox b ON b.id = m.mailbox_id"
	" LEFT JOIN account a ON a.id = b.account_id LEFT JOIN verdict v ON v.id = m.id"
	" LEFT JOIN message_signer l ON l.message = m.id LEFT JOIN signer s ON s.id = l.signer"
	" WHERE m.id BETWEEN ? AND ? ORDER BY m.id, l.signer";

enum column {
	COLUMN_ID,
	COLUMN_ACCOUNT,
	COLUMN_MAILBOX,
	COLUMN_UIDVALIDITY,
	COLUMN_UID,
	COLUMN_RECEIVED_AT,
	COLUMN_SHA256,
	COLUMN_STATUS,
	COLUMN_FIRST_STATUS,
	COLUMN_LIMITED,
	COLUMN_FORGOTTEN,
	COLUMN_MESSAGE_ID,
	COLUMN_FIRST_OF_SIGNER = 20,
	COLUMN_END = 24
};

/* A record has one row of the query for each signer, or one if it has none. */
struct gathered {
	struct ledger_entry entry;
	struct buffer account;
	struct buffer mailbox;
	struct buffer columns;
};

static void
append_columns(struct buffer *out, sqlite3_stmt *rows, int first)
{
	for (int column = first; column < COLUMN_END; column++) {
		int type = sqlite3_column_type(rows, column);

		buffer_append_byte(out, (uint8_t)type);
		if (type == SQLITE_INTEGER) {
			ledger_append_number(out, (uint64_t)sqlite3_column_int64(rows, column), 8);
		} else if (type != SQLITE_NULL) {
			struct bytes value = sql_column_bytes(rows, column);

			ledger_append_number(out, value.size, 4);
			buffer_append(out, value);
		}
	}
}

static const char *
keep_text(struct buffer *kept, sqlite3_stmt *rows, int column)
{
	kept->size = 0;
	buffer_append(kept, sql_column_bytes(rows, column));
	return buffer_string(kept);
}

/* The entry must be readable even if the column was edited. */
static enum verdict_status
column_status(sqlite3_stmt *rows, int column)
{
	return (enum verdict_status)((uint64_t)sqlite3_column_int64(rows, column) % STATUS_COUNT);
}

static void
begin_record(struct gathered *gathered, sqlite3_stmt *rows)
{
	gathered->columns.size = 0;
	append_columns(&gathered->columns, rows, COLUMN_ID);
	gathered->entry = (struct ledger_entry){
		.flags = (sqlite3_column_int(rows, COLUMN_LIMITED) != 0 ? LEDGER_LIMITED : 0U) |
		         (sqlite3_column_int(rows, COLUMN_FORGOTTEN) != 0 ? LEDGER_FORGOTTEN : 0U),
		.status = column_status(rows, COLUMN_STATUS),
		.first_status = column_status(rows, COLUMN_FIRST_STATUS),
		.record = sqlite3_column_int64(rows, COLUMN_ID),
		.received_at = sqlite3_column_int64(rows, COLUMN_RECEIVED_AT),
		.account = keep_text(&gathered->account, rows, COLUMN_ACCOUNT),
		.mailbox = keep_text(&gathered->mailbox, rows, COLUMN_MAILBOX),
		.uidvalidity = (uint32_t)sqlite3_column_int64(rows, COLUMN_UIDVALIDITY),
		.uid = (uint32_t)sqlite3_column_int64(rows, COLUMN_UID),
		.sha256 = sql_column_digest(rows, COLUMN_SHA256),
		.name = ledger_name_of(sql_column_text(rows, COLUMN_MESSAGE_ID)),
	};
}

void
ledger_visit_rows(struct store *store, int64_t first, int64_t last, ledger_visit_row *visit,
                  void *context)
{
	sqlite3_stmt *rows = sql_query(store, rows_of_records,
	                               SQL_VALUES(sql_integer(first), sql_integer(last)));
	struct gathered gathered = { 0 };

	for (bool more = sql_next(store, rows); more;) {
		begin_record(&gathered, rows);
		while ((more = sql_next(store, rows)) &&
		       sqlite3_column_int64(rows, COLUMN_ID) == gathered.entry.record)
			append_columns(&gathered.columns, rows, COLUMN_FIRST_OF_SIGNER);
		gathered.entry.rows = digest_of(buffer_bytes(&gathered.columns));
		visit(context, &gathered.entry);
	}
	buffer_free(&gathered.account);
	buffer_free(&gathered.mailbox);
	buffer_free(&gathered.columns);
}
