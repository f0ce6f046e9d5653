/* The SQL for a query, for the files of src/store alone. Nothing of the query becomes SQL text. */
#ifndef STORE_SELECTION_H
#define STORE_SELECTION_H

#include "base/names.h"
#include "query/query.h"
#include "store/sql.h"

/* A statement as it is put together. A zeroed struct is an empty one. */
struct selection {
	struct arena arena;
	struct buffer sql;
	struct sql_value *values;
	size_t value_count;
	bool by_record; /* tokens are compared with each record's JSON, and not in the index */
};

/* Appends SQL, which has one parameter, and binds VALUE to it. */
void selection_bind(struct selection *selection, const char *sql, struct sql_value value);

/* Appends a condition on the table `message m`. */
void selection_add_condition(struct selection *selection, const struct query_node *node);

/* The same for being in one of ACCOUNTS, which may be NULL for all. */
void selection_add_accounts(struct selection *selection, const struct names *accounts);

/* Whether the full-text index decides NODE, and whether it can at least narrow it down. */
bool selection_index_decides(const struct query_node *node);
bool selection_index_narrows(const struct query_node *node);

/* Appends a SELECT of the ids that the index narrows NODE and ACCOUNTS, or NULL, down to. */
void selection_add_narrowed(struct selection *selection, const struct query_node *node,
                            const struct names *accounts);

/* Finalize the result before selection_free. */
sqlite3_stmt *selection_prepare(struct store *store, struct selection *selection);
void selection_free(struct selection *selection);

/*
 * Appends FROM and WHERE for the matches of QUERY in ACCOUNTS, by the way that looks at the fewest
 * rows. BY_ARRIVAL says that only the newest few are wanted. In search_plan.c.
 */
void selection_plan(struct store *store, struct selection *selection, const struct query *query,
                    const struct names *accounts, bool by_arrival);

#endif
