#include "store/search.h"

#include <inttypes.h>
#include <stdlib.h>

#include "store/selection.h"

/* A cursor is the place of the last record of a page, so later changes do not shift the next. */
struct place {
	int64_t received_at;
	int64_t id;
};

static bool
parse_cursor(const char *cursor, struct place *place)
{
	struct reader reader = { .rest = bytes_from_string(cursor) };
	bool negative = reader_skip(&reader, "-");
	uint64_t time;
	uint64_t id;

	if (!reader_decimal(&reader, INT64_MAX, &time) || !reader_skip(&reader, ".") ||
	    !reader_decimal(&reader, INT64_MAX, &id) || reader.rest.size > 0)
		return false;
	*place = (struct place){ negative ? -(int64_t)time : (int64_t)time, (int64_t)id };
	return true;
}

static void
read_page(struct store *store, sqlite3_stmt *rows, size_t limit, struct search_page *page)
{
	struct place last = { 0 };

	*page = (struct search_page){ .ids = memory_zeroed(limit, sizeof(*page->ids)) };
	while (page->cursor == NULL && sql_next(store, rows)) {
		if (page->count < limit) {
			last.id = page->ids[page->count++] = sqlite3_column_int64(rows, 0);
			last.received_at = sqlite3_column_int64(rows, 1);
		} else {
			page->cursor =
				memory_format("%" PRId64 ".%" PRId64, last.received_at, last.id);
		}
	}
}

bool
search_find(struct store *store, const struct query *query, const struct names *accounts,
            const char *cursor, size_t limit, struct search_page *page)
{
	struct selection selection = { 0 };
	struct place after = { 0 };

	if (cursor != NULL && !parse_cursor(cursor, &after))
		return false;
	buffer_append_string(&selection.sql, "SELECT m.id, m.received_at");
	selection_plan(store, &selection, query, accounts, true);
	if (cursor != NULL) {
		selection_bind(&selection, " AND (m.received_at, m.id) < (?",
		               sql_integer(after.received_at));
		selection_bind(&selection, ", ?)", sql_integer(after.id));
	}
	selection_bind(&selection, " ORDER BY m.received_at DESC, m.id DESC LIMIT ?",
	               sql_integer((int64_t)limit + 1));

	sqlite3_stmt *rows = selection_prepare(store, &selection);
	read_page(store, rows, limit, page);
	sqlite3_finalize(rows);
	selection_free(&selection);
	return true;
}

void
search_page_free(struct search_page *page)
{
	free(page->ids);
	free(page->cursor);
	*page = (struct search_page){ 0 };
}

uint64_t
search_count(struct store *store, const struct query *query, const struct names *accounts)
{
	struct selection selection = { 0 };

	buffer_append_string(&selection.sql, "SELECT count(*)");
	selection_plan(store, &selection, query, accounts, false);

	sqlite3_stmt *rows = selection_prepare(store, &selection);
	int64_t count = sql_next(store, rows) ? sqlite3_column_int64(rows, 0) : 0;
	sqlite3_finalize(rows);
	selection_free(&selection);
	return (uint64_t)count;
}

uint64_t
search_matches(struct store *store, const struct query *query, int64_t first, size_t count)
{
	struct selection selection = { .by_record = true };
	uint64_t matches = 0;

	if (query->root->first == NULL)
		return UINT64_MAX >> (SEARCH_MAX_RUN - count);
	selection_bind(&selection, "SELECT m.id FROM message m NOT INDEXED WHERE m.id >= ?",
	               sql_integer(first));
	selection_bind(&selection, " AND m.id < ? AND ", sql_integer(first + (int64_t)count));
	selection_add_condition(&selection, query->root);

	sqlite3_stmt *rows = selection_prepare(store, &selection);
	while (sql_next(store, rows))
		matches |= UINT64_C(1) << (sqlite3_column_int64(rows, 0) - first);
	sqlite3_finalize(rows);
	selection_free(&selection);
	return matches;
}
