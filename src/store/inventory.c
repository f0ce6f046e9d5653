/* Replaying the ledger, and comparing the index with it. */
#include "store/inventory.h"

#include "store/report.h"
#include "store/sql.h"

static const char tables[] =
	"PRAGMA temp.cache_size = -16000;"
	"CREATE TEMP TABLE audit_folder (id INTEGER PRIMARY KEY, account, mailbox, uidvalidity,"
	" top DEFAULT 0, UNIQUE (account, mailbox, uidvalidity));"

	/* GONE is the number of the removal's entry. A TAKEN copy accounts for a lost one. */
	"CREATE TEMP TABLE audit_copy (id INTEGER PRIMARY KEY, folder INTEGER, uid INTEGER, sha256,"
	" name, received_at, flags, status, first_status, seen_at, indexed, wanted,"
	" gone, gone_at, accepted DEFAULT 0, present DEFAULT 0, unreadable DEFAULT 0,"
	" accepted_unreadable DEFAULT 0, taken DEFAULT 0, UNIQUE (folder, uid, sha256));"

	/* The records that the index should have. */
	"CREATE TEMP TABLE audit_record (id INTEGER PRIMARY KEY, copy INTEGER, rows_digest);"

	/* Verdicts that were accepted. They go with the bytes from folder to folder. */
	"CREATE TEMP TABLE audit_verdict (account, sha256, first_status, status, found_status,"
	" PRIMARY KEY (account, sha256, first_status)) WITHOUT ROWID;"

	"CREATE TEMP TABLE audit_finding (id INTEGER PRIMARY KEY, kind, folder INTEGER,"
	" uid INTEGER, sha256, record INTEGER DEFAULT 0, other, found_status, replacement INTEGER,"
	" found_at, still_so, UNIQUE (kind, folder, uid, sha256, record))";

static const struct ledger_entry nowhere = { .account = "", .mailbox = "" };

int64_t
inventory_folder(const struct inventory *inventory, const struct ledger_entry *place)
{
	const struct sql_value *values =
		SQL_VALUES(sql_text(place->account), sql_text(place->mailbox),
	                   sql_integer(place->uidvalidity));
	int64_t id = sql_number(inventory->store,
	                        "SELECT id FROM audit_folder"
	                        " WHERE account = ? AND mailbox = ? AND uidvalidity = ?",
	                        values);

	if (id != 0)
		return id;
	return sql_insert(inventory->store,
	                  "INSERT INTO audit_folder (account, mailbox, uidvalidity)"
	                  " VALUES (?, ?, ?)",
	                  values);
}

/* Runs SQL with the folder, UID and SHA-256 of ENTRY, and then two more values. */
static int64_t
run_at(const struct inventory *inventory, const char *sql, const struct ledger_entry *entry,
       struct sql_value fourth, struct sql_value fifth)
{
	return sql_number(inventory->store, sql,
	                  SQL_VALUES(sql_integer(inventory_folder(inventory, entry)),
	                             sql_integer(entry->uid),
	                             sql_blob(digest_bytes(&entry->sha256)), fourth, fifth));
}

static void
note_edit(const struct inventory *inventory, enum finding_kind kind, const struct ledger_entry *at)
{
	run_at(inventory,
	       "INSERT INTO audit_finding (folder, uid, sha256, kind, record, still_so)"
	       " VALUES (?, ?, ?, ?, ?, 1) ON CONFLICT DO UPDATE SET still_so = 1",
	       at, sql_integer(kind), sql_integer(at->record));
}

/* Reports the record at the place that the ledger gives, and not at one that was edited in. */
static void
note_edited_record(const struct inventory *inventory, enum finding_kind kind, int64_t record)
{
	sql_run(inventory->store,
	        "INSERT INTO audit_finding (folder, uid, sha256, kind, record, still_so)"
	        " SELECT folder, uid, sha256, ?, r.id, 1 FROM audit_record r"
	        " JOIN audit_copy c ON c.id = r.copy WHERE r.id = ?"
	        " ON CONFLICT DO UPDATE SET still_so = 1",
	        SQL_VALUES(sql_integer(kind), sql_integer(record)));
}

/* Notes a finding unless ROWS is what the ledger last said of the record. Returns its copy. */
static int64_t
compare_rows(const struct inventory *inventory, const struct ledger_entry *entry,
             const struct digest *rows_digest)
{
	sqlite3_stmt *rows = sql_query(inventory->store,
	                               "SELECT copy, rows_digest FROM audit_record WHERE id = ?",
	                               SQL_VALUES(sql_integer(entry->record)));

	if (!sql_next(inventory->store, rows)) {
		note_edit(inventory, FINDING_ROW_ADDED, entry);
		return 0;
	}

	int64_t copy = sqlite3_column_int64(rows, 0);
	struct digest expected = sql_column_digest(rows, 1);
	sql_done(rows);
	if (!digest_equal(&expected, rows_digest))
		note_edited_record(inventory, FINDING_ROW_CHANGED, entry->record);
	return copy;
}

static void
expect_record(const struct inventory *inventory, const struct ledger_entry *entry, int64_t copy)
{
	const struct sql_value *values = SQL_VALUES(sql_integer(entry->record), sql_integer(copy),
	                                            sql_blob(digest_bytes(&entry->rows)));

	if (sql_run(inventory->store, "INSERT OR IGNORE INTO audit_record VALUES (?, ?, ?)",
	            values) > 0)
		return;
	/* An id is never used twice, so its first record was taken out behind the ledger's back. */
	note_edited_record(inventory, FINDING_ROW_DELETED, entry->record);
	sql_run(inventory->store, "REPLACE INTO audit_record VALUES (?, ?, ?)", values);
}

static void
replay_seen(const struct inventory *inventory, const struct ledger_entry *entry)
{
	struct store *store = inventory->store;
	int64_t folder = inventory_folder(inventory, entry);
	struct sql_value sha256 = sql_blob(digest_bytes(&entry->sha256));
	int64_t copy = inventory->last_copy;

	sql_run(store,
	        "INSERT INTO audit_copy (id, folder, uid, sha256, name, received_at, flags, status,"
	        " first_status, seen_at, indexed, wanted)"
	        " VALUES (?, ?, ?, ?, nullif(?, zeroblob(16)), ?, ?, ?, ?, ?, ?, ?)"
	        " ON CONFLICT DO UPDATE SET flags = excluded.flags, status = excluded.status,"
	        " first_status = excluded.first_status, received_at = excluded.received_at,"
	        " indexed = indexed OR excluded.indexed, gone = NULL, gone_at = NULL, accepted = 0",
	        SQL_VALUES(sql_integer(copy), sql_integer(folder), sql_integer(entry->uid), sha256,
	                   sql_blob((struct bytes){ entry->name.octets, LEDGER_NAME_SIZE }),
	                   sql_integer(entry->received_at), sql_integer(entry->flags),
	                   sql_integer(entry->status), sql_integer(entry->first_status),
	                   sql_integer(entry->milliseconds), sql_integer(entry->record != 0),
	                   sql_integer(inventory->may_match(inventory->query, entry))));
	if (entry->record != 0)
		expect_record(inventory, entry,
		              sql_number(store,
		                         "SELECT id FROM audit_copy"
		                         " WHERE folder = ? AND uid = ? AND sha256 = ?",
		                         SQL_VALUES(sql_integer(folder), sql_integer(entry->uid),
		                                    sha256)));
}

static void
replay_revised(const struct inventory *inventory, const struct ledger_entry *entry)
{
	int64_t copy = compare_rows(inventory, entry, &entry->other);

	sql_run(inventory->store, "UPDATE audit_record SET rows_digest = ? WHERE id = ?",
	        SQL_VALUES(sql_blob(digest_bytes(&entry->rows)), sql_integer(entry->record)));
	sql_run(inventory->store, "UPDATE audit_copy SET flags = ?, status = ? WHERE id = ?",
	        SQL_VALUES(sql_integer(entry->flags), sql_integer(entry->status),
	                   sql_integer(copy)));
}

static void
drop_record(const struct inventory *inventory, int64_t record)
{
	const struct sql_value *values = SQL_VALUES(sql_integer(record));

	sql_run(inventory->store,
	        "UPDATE audit_copy SET indexed = 0"
	        " WHERE id = (SELECT copy FROM audit_record WHERE id = ?)",
	        values);
	sql_run(inventory->store, "DELETE FROM audit_record WHERE id = ?", values);
}

static void
replay_removed(const struct inventory *inventory, const struct ledger_entry *entry)
{
	int64_t copy = compare_rows(inventory, entry, &entry->rows);

	sql_run(inventory->store, "UPDATE audit_copy SET gone = ?, gone_at = ? WHERE id = ?",
	        SQL_VALUES(sql_integer(inventory->last_copy), sql_integer(entry->milliseconds),
	                   sql_integer(copy)));
	drop_record(inventory, entry->record);
}

static void
replay_found(const struct inventory *inventory, const struct ledger_entry *entry)
{
	sql_run(inventory->store,
	        "INSERT INTO audit_finding (kind, folder, uid, sha256, record, other, found_status,"
	        " found_at, still_so) VALUES (?, ?, ?, ?, ?, ?, ?, ?, 0)"
	        " ON CONFLICT DO UPDATE SET found_at = coalesce(found_at, excluded.found_at)",
	        SQL_VALUES(sql_integer(entry->finding),
	                   sql_integer(inventory_folder(inventory, entry)), sql_integer(entry->uid),
	                   sql_blob(digest_bytes(&entry->sha256)), sql_integer(entry->record),
	                   sql_blob(digest_bytes(&entry->other)), sql_integer(entry->found_status),
	                   sql_integer(entry->milliseconds)));
}

/* What was accepted while it was still so is what later audits expect. */
static void
replay_accepted(const struct inventory *inventory, const struct ledger_entry *entry)
{
	run_at(inventory,
	       "DELETE FROM audit_finding"
	       " WHERE folder = ? AND uid = ? AND sha256 = ? AND kind = ? AND record = ?",
	       entry, sql_integer(entry->finding), sql_integer(entry->record));
	if ((entry->flags & LEDGER_STILL_SO) == 0)
		return;

	if (entry->finding == FINDING_ALTERED || entry->finding == FINDING_MISSING)
		run_at(inventory,
		       "UPDATE audit_copy SET accepted = 1"
		       " WHERE folder = ? AND uid = ? AND sha256 = ?",
		       entry, (struct sql_value){ 0 }, (struct sql_value){ 0 });
	else if (entry->finding == FINDING_UNREADABLE)
		run_at(inventory,
		       "UPDATE audit_copy SET accepted_unreadable = 1"
		       " WHERE folder = ? AND uid = ? AND sha256 = ?",
		       entry, (struct sql_value){ 0 }, (struct sql_value){ 0 });
	else if (entry->finding == FINDING_VERDICT)
		sql_run(inventory->store, "REPLACE INTO audit_verdict VALUES (?, ?, ?, ?, ?)",
		        SQL_VALUES(sql_text(entry->account), sql_blob(digest_bytes(&entry->sha256)),
		                   sql_integer(entry->first_status), sql_integer(entry->status),
		                   sql_integer(entry->found_status)));
	else if (entry->finding < FINDING_DERIVED)
		drop_record(inventory, entry->record);
}

static void
replay(void *context, uint64_t index, struct bytes encoded, const struct digest *leaf)
{
	static void (*const by_kind[LEDGER_KIND_END])(const struct inventory *,
	                                              const struct ledger_entry *) = {
		[LEDGER_SEEN] = replay_seen,         [LEDGER_REVISED] = replay_revised,
		[LEDGER_REMOVED] = replay_removed,   [LEDGER_FOUND] = replay_found,
		[LEDGER_ACCEPTED] = replay_accepted,
	};
	struct inventory *inventory = context;
	struct ledger_entry entry;

	(void)leaf;
	inventory->last_copy = (int64_t)index + 1;
	if (ledger_entry_decode(encoded, &entry))
		by_kind[entry.kind](inventory, &entry);
	else
		note_edit(inventory, FINDING_LEDGER, &nowhere);
}

static void
compare_head(const struct inventory *inventory)
{
	struct merkle_head written = ledger_written_head(inventory->store);

	if (merkle_same_head(&written, &inventory->head))
		return;
	note_edit(inventory, FINDING_LEDGER, &nowhere);
	sql_run(inventory->store, "UPDATE audit_finding SET other = ? WHERE kind = ?",
	        SQL_VALUES(sql_blob(digest_bytes(&written.root)), sql_integer(FINDING_LEDGER)));
}

static void
compare_record(void *context, struct ledger_entry *entry)
{
	struct inventory *inventory = context;

	inventory->records++;
	compare_rows(inventory, entry, &entry->rows);
}

static void
compare_index(struct inventory *inventory)
{
	struct store *store = inventory->store;

	ledger_visit_rows(store, INT64_MIN, INT64_MAX, compare_record, inventory);

	sqlite3_stmt *rows = sql_query(
		store, "SELECT id FROM audit_record WHERE id NOT IN (SELECT id FROM message)",
		NULL);
	while (sql_next(store, rows))
		note_edited_record(inventory, FINDING_ROW_DELETED, sqlite3_column_int64(rows, 0));

	/* An edited record puts what is derived out too, and accepting it mends that. */
	bool explained = sql_number(store,
	                            "SELECT 1 FROM audit_finding"
	                            " WHERE kind BETWEEN ? AND ? AND still_so",
	                            SQL_VALUES(sql_integer(FINDING_ROW_CHANGED),
	                                       sql_integer(FINDING_ROW_DELETED))) != 0;
	if (!explained && !inventory_derived_is_right(store))
		note_edit(inventory, FINDING_DERIVED, &nowhere);
}

static void
want_record(void *store, const struct report_row *row)
{
	sql_run(store,
	        "UPDATE audit_copy SET wanted = 1"
	        " WHERE id = (SELECT copy FROM audit_record WHERE id = ?)",
	        SQL_VALUES(sql_integer(row->id)));
}

/* Where a copy has a record, the index decides whether it matches. */
static void
apply_query(const struct inventory *inventory)
{
	if (inventory->query->root->first == NULL)
		return;
	sql_run(inventory->store, "UPDATE audit_copy SET wanted = 0 WHERE indexed AND wanted",
	        NULL);
	report_visit_rows(inventory->store, inventory->query, NULL, false, want_record,
	                  inventory->store);
}

void
inventory_take(struct inventory *inventory)
{
	sql_script(inventory->store, tables);
	inventory->head = ledger_read(inventory->store, replay, inventory);
	compare_head(inventory);
	compare_index(inventory);
	apply_query(inventory);
}

void
inventory_list_accounts(const struct inventory *inventory, struct names *accounts)
{
	sqlite3_stmt *rows =
		sql_query(inventory->store,
	                  "SELECT DISTINCT account FROM audit_folder f"
	                  " WHERE EXISTS (SELECT 1 FROM audit_copy WHERE folder = f.id) ORDER BY 1",
	                  NULL);

	while (sql_next(inventory->store, rows))
		names_add(accounts, sql_column_text(rows, 0));
}
