/* Listing an audit's findings, and writing them to the ledger. */
#include "store/inventory.h"

#include <string.h>

#include "store/change.h"
#include "store/links.h"
#include "store/sql.h"

enum {
	FINDINGS_PER_COMMIT = 1000, /* so that the daemon is not kept waiting */
	PLACE_COLUMNS = 4,
	COPY_COLUMNS = PLACE_COLUMNS + 6,
	FINDING_COLUMN = 2 * COPY_COLUMNS
};

/* Findings about the index and the ledger hold whatever the query is. */
#define SELECT_FINDINGS                                                                            \
	"SELECT f.account, f.mailbox, f.uidvalidity, x.uid, x.sha256, c.name, c.received_at,"      \
	" c.flags, c.status, c.first_status, g.account, g.mailbox, g.uidvalidity, n.uid,"          \
	" n.sha256, n.name, n.received_at, n.flags, n.status, n.first_status, x.id, x.kind,"       \
	" x.record, x.other, x.found_status, x.found_at, x.still_so"                               \
	" FROM audit_finding x CROSS JOIN audit_folder f ON f.id = x.folder"                       \
	" LEFT JOIN audit_copy c ON c.folder = x.folder AND c.uid = x.uid AND c.sha256 = x.sha256" \
	" LEFT JOIN audit_copy n ON n.id = x.replacement"                                          \
	" LEFT JOIN audit_folder g ON g.id = n.folder"                                             \
	" WHERE +x.kind BETWEEN ?1 AND ?2 AND (x.kind >= ?3 OR coalesce(c.wanted, 1))"

static struct ledger_entry
read_place(sqlite3_stmt *rows, int first)
{
	return (struct ledger_entry){
		.account = sql_column_text(rows, first),
		.mailbox = sql_column_text(rows, first + 1),
		.uidvalidity = (uint32_t)sqlite3_column_int64(rows, first + 2),
		.uid = (uint32_t)sqlite3_column_int64(rows, first + 3),
	};
}

static struct ledger_entry
read_copy(sqlite3_stmt *rows, int first)
{
	struct ledger_entry entry = read_place(rows, first);
	int column = first + PLACE_COLUMNS;
	struct bytes name = sql_column_bytes(rows, column + 1);

	entry.sha256 = sql_column_digest(rows, column);
	if (name.size == LEDGER_NAME_SIZE)
		memcpy(entry.name.octets, name.data, name.size);
	entry.received_at = sqlite3_column_int64(rows, column + 2);
	entry.flags = (unsigned)sqlite3_column_int(rows, column + 3) & ~(unsigned)LEDGER_STILL_SO;
	entry.status = (enum verdict_status)sqlite3_column_int(rows, column + 4);
	entry.first_status = (enum verdict_status)sqlite3_column_int(rows, column + 5);
	return entry;
}

static struct finding
read_finding(sqlite3_stmt *rows)
{
	struct finding finding = { read_copy(rows, 0), false, read_copy(rows, COPY_COLUMNS) };
	struct ledger_entry *entry = &finding.entry;

	finding.replaced = finding.replacement.account != NULL;
	entry->finding = (enum finding_kind)sqlite3_column_int(rows, FINDING_COLUMN + 1);
	entry->record = sqlite3_column_int64(rows, FINDING_COLUMN + 2);
	entry->other = sql_column_digest(rows, FINDING_COLUMN + 3);
	entry->found_status = (enum verdict_status)sqlite3_column_int(rows, FINDING_COLUMN + 4);
	entry->milliseconds = sqlite3_column_int64(rows, FINDING_COLUMN + 5);
	if (sqlite3_column_int(rows, FINDING_COLUMN + 6) != 0)
		entry->flags |= LEDGER_STILL_SO;
	return finding;
}

void
inventory_list(const struct inventory *inventory, enum finding_kind first, enum finding_kind last,
               inventory_visit *visit, void *context)
{
	sqlite3_stmt *rows =
		sql_query(inventory->store, SELECT_FINDINGS " ORDER BY 1, 2, 3, 4, x.id",
	                  SQL_VALUES(sql_integer(first), sql_integer(last),
	                             sql_integer(FINDING_ROW_CHANGED)));

	while (sql_next(inventory->store, rows)) {
		struct finding finding = read_finding(rows);

		visit(context, &finding);
	}
}

/* What the daemon has indexed while the audit ran is left out. */
void
inventory_list_unindexed(const struct inventory *inventory, inventory_visit *visit, void *context)
{
	sqlite3_stmt *rows = sql_query(
		inventory->store,
		"SELECT DISTINCT f.account, f.mailbox, f.uidvalidity, c.uid FROM audit_copy c"
		" CROSS JOIN audit_folder f ON f.id = c.folder"
		" WHERE present AND wanted AND NOT indexed AND NOT taken"
		" AND c.id NOT IN (SELECT replacement FROM audit_finding WHERE replacement)"
		" AND NOT EXISTS (SELECT 1 FROM account a"
		"  JOIN mailbox b ON b.account_id = a.id JOIN message m ON m.mailbox_id = b.id"
		"  WHERE a.name = f.account AND b.name = f.mailbox"
		"  AND b.uidvalidity = f.uidvalidity AND m.uid = c.uid) ORDER BY 1, 2, 3, 4",
		NULL);

	while (sql_next(inventory->store, rows))
		visit(context, &(struct finding){ .entry = read_place(rows, 0) });
}

/* Findings on their way to the ledger. */
struct writing {
	struct store *store;
	void (*write)(struct writing *writing, struct finding *finding);
	int64_t done; /* the id of the last one */
	bool index_was_edited;
};

/* Writes up to LIMIT more findings, or all if it is -1. Returns whether there were any. */
static bool
write_some(struct writing *writing, enum finding_kind first, enum finding_kind last, int limit)
{
	int64_t before = writing->done;
	sqlite3_stmt *rows = sql_query(
		writing->store, SELECT_FINDINGS " AND x.id > ?4 ORDER BY x.id LIMIT ?5",
		SQL_VALUES(sql_integer(first), sql_integer(last), sql_integer(FINDING_ROW_CHANGED),
	                   sql_integer(before), sql_integer(limit)));

	while (sql_next(writing->store, rows)) {
		struct finding finding = read_finding(rows);

		writing->done = sqlite3_column_int64(rows, FINDING_COLUMN);
		writing->write(writing, &finding);
	}
	return writing->done != before;
}

static bool
write_in_steps(struct writing *writing, enum finding_kind last, struct error *error)
{
	writing->done = 0;
	for (bool more = true; more;) {
		store_begin_write(writing->store);
		more = write_some(writing, FINDING_ALTERED, last, FINDINGS_PER_COMMIT);
		if (!store_end(writing->store, error))
			return false;
	}
	return true;
}

static void
record_finding(struct writing *writing, struct finding *finding)
{
	finding->entry.kind = LEDGER_FOUND;
	if (finding->entry.milliseconds == 0)
		ledger_append(writing->store, &finding->entry);
}

bool
inventory_record(const struct inventory *inventory, struct error *error)
{
	struct writing writing = { .store = inventory->store, .write = record_finding };

	if (sql_number(writing.store, "SELECT 1 FROM audit_finding WHERE found_at IS NULL", NULL) ==
	    0)
		return store_check(writing.store, error);
	return write_in_steps(&writing, FINDING_LEDGER, error);
}

/*
 * Nothing of an edited record is kept. The daemon finds that its count differs from the server's
 * and makes a new record, which inherits what the ledger knows.
 */
static void
drop_edited_record(struct store *store, const struct ledger_entry *entry)
{
	const struct sql_value *values = SQL_VALUES(sql_integer(entry->record));

	links_remove(store, entry->record);
	sql_run(store, "DELETE FROM message WHERE id = ?", values);
	if (entry->finding != FINDING_ROW_ADDED)
		sql_run(store,
		        "REPLACE INTO departed SELECT id, ?, ?, ?, ? FROM account WHERE name = ?",
		        SQL_VALUES(sql_blob(digest_bytes(&entry->sha256)),
		                   sql_integer(entry->received_at),
		                   sql_integer(entry->first_status),
		                   sql_integer((entry->flags & LEDGER_FORGOTTEN) != 0),
		                   sql_text(entry->account)));
}

static void
remove_altered_record(struct store *store, const struct ledger_entry *entry)
{
	int64_t id =
		record_find(store, entry->account, entry->mailbox, entry->uidvalidity, entry->uid);
	struct arena arena = { 0 };
	struct record record;

	if (record_load(store, id, &arena, &record) && digest_equal(&record.sha256, &entry->sha256))
		change_remove(store,
		              &(struct mailbox_key){ record.mailbox_id, record.account_id,
		                                     record.account, record.mailbox,
		                                     record.uidvalidity },
		              record.uid);
	arena_free(&arena);
}

/* The new bytes are held to from now on, even before the daemon has read them. */
static void
adopt_replacement(struct store *store, struct finding *finding)
{
	struct ledger_entry *copy = &finding->replacement;

	remove_altered_record(store, &finding->entry);
	copy->kind = LEDGER_SEEN;
	if (sql_number(store,
	               "SELECT 1 FROM audit_folder f CROSS JOIN audit_copy c ON c.folder = f.id"
	               " WHERE account = ? AND mailbox = ? AND uidvalidity = ? AND uid = ?"
	               " AND present AND seen_at IS NULL",
	               SQL_VALUES(sql_text(copy->account), sql_text(copy->mailbox),
	                          sql_integer(copy->uidvalidity), sql_integer(copy->uid))) != 0)
		ledger_append(store, copy);
}

static void
accept_finding(struct writing *writing, struct finding *finding)
{
	struct ledger_entry *entry = &finding->entry;
	bool still_so = (entry->flags & LEDGER_STILL_SO) != 0;

	if (still_so && entry->finding == FINDING_LEDGER)
		ledger_reset_head(writing->store);
	entry->kind = LEDGER_ACCEPTED;
	ledger_append(writing->store, entry);

	if (finding->replaced)
		adopt_replacement(writing->store, finding);
	if (!still_so || entry->finding < FINDING_ROW_CHANGED || entry->finding > FINDING_DERIVED)
		return;
	writing->index_was_edited = true;
	if (entry->finding != FINDING_DERIVED)
		drop_edited_record(writing->store, entry);
}

bool
inventory_accept(const struct inventory *inventory, struct error *error)
{
	struct writing writing = { .store = inventory->store, .write = accept_finding };

	store_begin_write(writing.store);
	write_some(&writing, FINDING_LEDGER, FINDING_LEDGER, -1);
	writing.done = 0;
	write_some(&writing, FINDING_ROW_CHANGED, FINDING_DERIVED, -1);
	if (writing.index_was_edited)
		inventory_derive_anew(writing.store);
	return store_end(writing.store, error) && write_in_steps(&writing, FINDING_VERDICT, error);
}
