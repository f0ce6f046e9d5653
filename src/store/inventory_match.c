/* What a server shows, set against what the ledger knows. docs/audit.md gives the rules. */
#include "store/inventory.h"

#include <time.h>

#include "store/sql.h"

enum {
	/* A client replaces a message by appending the new one and then expunging the old. */
	SWAP_MILLISECONDS = 60000
};

void
inventory_prepare(const struct inventory *inventory)
{
	sql_script(inventory->store,
	           "CREATE INDEX temp.audit_copy_by_sha256 ON audit_copy (sha256);"
	           "CREATE INDEX temp.audit_copy_by_name ON audit_copy (name)"
	           " WHERE name IS NOT NULL");
}

bool
inventory_holds(const struct inventory *inventory, const char *account, const char *mailbox)
{
	return sql_number(inventory->store,
	                  "SELECT 1 FROM audit_folder f CROSS JOIN audit_copy c ON c.folder = f.id"
	                  " WHERE account = ? AND mailbox = ? AND gone IS NULL AND c.id <= ?",
	                  SQL_VALUES(sql_text(account), sql_text(mailbox),
	                             sql_integer((int64_t)inventory->head.size))) != 0;
}

uint32_t
inventory_top(const struct inventory *inventory, int64_t folder)
{
	return (uint32_t)sql_number(inventory->store, "SELECT top FROM audit_folder WHERE id = ?",
	                            SQL_VALUES(sql_integer(folder)));
}

void
inventory_set_top(const struct inventory *inventory, int64_t folder, uint32_t top)
{
	sql_run(inventory->store, "UPDATE audit_folder SET top = ? WHERE id = ?",
	        SQL_VALUES(sql_integer(top), sql_integer(folder)));
}

void
inventory_sort_listing(const struct inventory *inventory, int64_t folder, const struct uids *listed,
                       struct uids *to_fetch)
{
	for (size_t i = 0; i < listed->count; i++) {
		if (sql_run(inventory->store,
		            "UPDATE audit_copy SET present = 1 WHERE folder = ? AND uid = ?"
		            " AND (present OR indexed AND NOT wanted)",
		            SQL_VALUES(sql_integer(folder), sql_integer(listed->items[i]))) == 0)
			uids_add(to_fetch, listed->items[i]);
	}
}

struct inventory_copy
inventory_sight(const struct inventory *inventory, int64_t folder, uint32_t uid,
                const struct digest *sha256)
{
	struct store *store = inventory->store;
	struct inventory_copy copy = { 0 };
	sqlite3_stmt *rows = sql_query(
		store,
		"SELECT id, received_at, flags FROM audit_copy"
		" WHERE folder = ? AND uid = ? AND sha256 = ?",
		SQL_VALUES(sql_integer(folder), sql_integer(uid), sql_blob(digest_bytes(sha256))));

	if (!sql_next(store, rows))
		return copy;
	copy.id = sqlite3_column_int64(rows, 0);
	copy.received_at = sqlite3_column_int64(rows, 1);
	copy.limited = (sqlite3_column_int(rows, 2) & LEDGER_LIMITED) != 0;
	sql_done(rows);
	sql_run(store, "UPDATE audit_copy SET present = 1 WHERE id = ?",
	        SQL_VALUES(sql_integer(copy.id)));
	return copy;
}

void
inventory_add(struct inventory *inventory, int64_t folder, const struct ledger_entry *copy,
              bool wanted)
{
	sql_run(inventory->store,
	        "INSERT INTO audit_copy (id, folder, uid, sha256, name, received_at, flags, status,"
	        " first_status, wanted, indexed, present)"
	        " VALUES (?1, ?2, ?3, ?4, nullif(?5, zeroblob(16)), ?6, ?7, ?8, ?8, ?9, 0, 1)",
	        SQL_VALUES(sql_integer(++inventory->last_copy), sql_integer(folder),
	                   sql_integer(copy->uid), sql_blob(digest_bytes(&copy->sha256)),
	                   sql_blob((struct bytes){ copy->name.octets, LEDGER_NAME_SIZE }),
	                   sql_integer(copy->received_at), sql_integer(copy->flags),
	                   sql_integer(copy->status), sql_integer(wanted)));
}

void
inventory_add_unreadable(struct inventory *inventory, int64_t folder, uint32_t uid)
{
	if (sql_run(inventory->store,
	            "UPDATE audit_copy SET present = 1, unreadable = 1"
	            " WHERE folder = ? AND uid = ? AND gone IS NULL",
	            SQL_VALUES(sql_integer(folder), sql_integer(uid))) == 0)
		sql_run(inventory->store,
		        "INSERT INTO audit_copy (id, folder, uid, present, wanted, indexed)"
		        " VALUES (?, ?, ?, 1, 1, 0)",
		        SQL_VALUES(sql_integer(++inventory->last_copy), sql_integer(folder),
		                   sql_integer(uid)));
}

/* The index may lag behind an accepted verdict, but must not claim one that was never so. */
void
inventory_judge(const struct inventory *inventory, int64_t copy, enum verdict_status status)
{
	const struct sql_value *values = SQL_VALUES(sql_integer(copy), sql_integer(status));

	if (sql_number(inventory->store,
	               "SELECT ?2 = coalesce(v.found_status, c.first_status)"
	               " AND c.status IN (?2, coalesce(v.status, ?2))"
	               " FROM audit_copy c JOIN audit_folder f ON f.id = c.folder"
	               " LEFT JOIN audit_verdict v ON v.account = f.account AND v.sha256 = c.sha256"
	               "  AND v.first_status = c.first_status WHERE c.id = ?1",
	               values) == 0)
		sql_run(inventory->store,
		        "INSERT INTO audit_finding (kind, folder, uid, sha256, found_status, "
		        "still_so)"
		        " SELECT ?3, folder, uid, sha256, ?2, 1 FROM audit_copy WHERE id = ?1"
		        " ON CONFLICT DO UPDATE SET found_status = ?2, still_so = 1",
		        SQL_VALUES(values[0], values[1], sql_integer(FINDING_VERDICT)));
}

/* A copy that was not present. */
struct loss {
	int64_t id;
	int64_t gone; /* copies with a greater number were not seen beside it */
	int64_t gone_at;
	bool was_removed;
	bool wanted;
};

static int64_t
find_at_same_place(struct store *store, const struct loss *loss)
{
	return sql_number(
		store,
		"SELECT n.id FROM audit_copy l CROSS JOIN audit_copy n"
		" ON n.folder = l.folder AND n.uid = l.uid WHERE l.id = ? AND n.id > l.id",
		SQL_VALUES(sql_integer(loss->id)));
}

/* The same bytes, seen later: in another folder, or anywhere once this copy had gone. */
static int64_t
find_successor(struct store *store, const struct loss *loss, const char *account)
{
	return sql_number(
		store,
		"SELECT n.id FROM audit_copy n CROSS JOIN audit_folder f ON f.id = n.folder"
		" WHERE n.sha256 = (SELECT sha256 FROM audit_copy WHERE id = ?1) AND n.id > ?1"
		" AND NOT n.taken AND f.account = ?3"
		" AND (n.id > ?2 OR n.folder != (SELECT folder FROM audit_copy WHERE id = ?1))"
		" ORDER BY n.id",
		SQL_VALUES(sql_integer(loss->id), sql_integer(loss->gone), sql_text(account)));
}

/*
 * Bytes that are new to the account, under the same Message-ID, and that did not live beside the
 * lost copy. A forgotten message has its Message-ID's digest only in its earlier copies.
 */
static int64_t
find_replacement(struct store *store, const struct loss *loss, const char *account)
{
	return sql_number(
		store,
		"SELECT n.id FROM audit_copy l CROSS JOIN audit_copy n"
		" CROSS JOIN audit_folder f ON f.id = n.folder WHERE l.id = ?1 AND f.account = ?3"
		" AND n.name = coalesce(l.name, (SELECT max(e.name) FROM audit_copy e"
		"  WHERE e.sha256 = l.sha256)) AND n.id > ?1"
		" AND (n.id > ?2 OR n.folder = l.folder AND n.seen_at > max(l.seen_at, ?4))"
		" AND NOT EXISTS (SELECT 1 FROM audit_copy e CROSS JOIN audit_folder g"
		"  ON g.id = e.folder WHERE e.sha256 = n.sha256 AND e.id < n.id AND g.account = "
		"?3)",
		SQL_VALUES(sql_integer(loss->id), sql_integer(loss->gone), sql_text(account),
	                   sql_integer(loss->gone_at - SWAP_MILLISECONDS)));
}

static void
note_loss(struct store *store, const struct loss *loss, int64_t replacement)
{
	if (!loss->wanted)
		return;
	sql_run(store,
	        "INSERT INTO audit_finding (kind, folder, uid, sha256, other, replacement, "
	        "still_so)"
	        " SELECT ?3, folder, uid, sha256, (SELECT sha256 FROM audit_copy WHERE id = ?2), "
	        "?2,"
	        " 1 FROM audit_copy WHERE id = ?1"
	        " ON CONFLICT DO UPDATE SET other = excluded.other, replacement = ?2, still_so = 1",
	        SQL_VALUES(sql_integer(loss->id), sql_integer(replacement),
	                   sql_integer(replacement != 0 ? FINDING_ALTERED : FINDING_MISSING)));
}

static void
explain_loss(struct store *store, const struct loss *loss, const char *account, bool archive,
             bool all_seen)
{
	int64_t replacement = find_at_same_place(store, loss);

	/* While the index still answers for this UID, other bytes there are never a move. */
	if (replacement != 0 && !loss->was_removed) {
		note_loss(store, loss, replacement);
		return;
	}

	int64_t successor = find_successor(store, loss, account);
	if (successor != 0) {
		sql_run(store, "UPDATE audit_copy SET taken = 1 WHERE id = ?",
		        SQL_VALUES(sql_integer(successor)));
	} else if (all_seen) {
		if (replacement == 0)
			replacement = find_replacement(store, loss, account);
		if (replacement != 0 || archive)
			note_loss(store, loss, replacement);
	}
}

static void
note_unreadable(struct store *store, const char *account)
{
	sql_run(store,
	        "INSERT INTO audit_finding (kind, folder, uid, sha256, still_so)"
	        " SELECT ?, folder, uid, sha256, 1"
	        " FROM audit_folder f CROSS JOIN audit_copy c ON c.folder = f.id"
	        " WHERE account = ? AND unreadable AND wanted AND NOT accepted_unreadable"
	        " AND NOT accepted ON CONFLICT DO UPDATE SET still_so = 1",
	        SQL_VALUES(sql_integer(FINDING_UNREADABLE), sql_text(account)));
}

uint64_t
inventory_conclude(const struct inventory *inventory, const char *account, bool archive,
                   bool all_seen)
{
	struct store *store = inventory->store;
	struct sql_value size = sql_integer((int64_t)inventory->head.size);
	sqlite3_stmt *rows = sql_query(
		store,
		"SELECT c.id, coalesce(gone, ?2), coalesce(gone_at, ?3), gone IS NOT NULL, wanted"
		" FROM audit_folder f CROSS JOIN audit_copy c ON c.folder = f.id"
		" WHERE account = ?1 AND NOT present AND NOT accepted ORDER BY c.id",
		SQL_VALUES(sql_text(account), size, sql_integer((int64_t)time(NULL) * 1000)));

	while (sql_next(store, rows)) {
		struct loss loss = { sqlite3_column_int64(rows, 0), sqlite3_column_int64(rows, 1),
			             sqlite3_column_int64(rows, 2),
			             sqlite3_column_int(rows, 3) != 0,
			             sqlite3_column_int(rows, 4) != 0 };

		explain_loss(store, &loss, account, archive, all_seen);
	}
	if (all_seen)
		note_unreadable(store, account);
	return (uint64_t)sql_number(
		store,
		"SELECT count(*) FROM audit_folder f CROSS JOIN audit_copy c ON c.folder = f.id"
		" WHERE account = ? AND c.id <= ? AND wanted AND gone IS NULL AND NOT accepted"
		" AND (present AND NOT unreadable OR ?)",
		SQL_VALUES(sql_text(account), size, sql_integer(all_seen)));
}
