/*
 * A connection to the index, index.db in the state folder. One thread uses it at a time.
 *
 * Failure is sticky: once a statement fails, later ones do nothing and find nothing, until
 * store_end or store_check reports the cause. So an empty result means "absent" only after one of
 * those has returned true.
 */
#ifndef STORE_STORE_H
#define STORE_STORE_H

#include "base/error.h"

enum store_mode {
	STORE_READ,
	STORE_WRITE,
	STORE_CREATE /* as STORE_WRITE, and makes the state folder and the index if need be */
};

struct store;

/* Brings an older index up to date, in any mode, and refuses a newer one. */
struct store *store_open(const char *state, enum store_mode mode, struct error *error);
void store_close(struct store *store); /* accepts NULL */

/* A transaction: a consistent view, or a change that is made whole or not at all. */
void store_begin_read(struct store *store);
void store_begin_write(struct store *store);

/* Commits, or after a failure rolls back and reports it. */
bool store_end(struct store *store, struct error *error);

/*
 * A commit that finds the WAL long also copies it into the database, which takes several times as
 * long. After the first of these, that is left to the second, which should follow each commit and
 * lets the WAL grow longer if the caller is HURRIED.
 */
void store_defer_checkpoints(struct store *store);
void store_checkpoint(struct store *store, bool hurried);

/* Reports and clears a failure outside a transaction. */
bool store_check(struct store *store, struct error *error);
bool store_has_failed(const struct store *store);

/* Fails the transaction for a reason of the caller's. */
void store_fail(struct store *store, const char *reason);

/* Makes the statement under way fail. Any thread may call it. */
void store_interrupt(struct store *store);

#endif
