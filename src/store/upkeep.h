/* Work on the index as a whole. Each makes its own transactions, and the daemon may be running. */
#ifndef STORE_UPKEEP_H
#define STORE_UPKEEP_H

#include <stdint.h>

#include "store/store.h"

/*
 * Erases the header text of the account's records: all, or with ID that one and its copies. No
 * trace is left in the index's files. Sets *COUNT to how many records had any.
 */
bool upkeep_forget(struct store *store, const char *account, int64_t id, uint64_t *count,
                   struct error *error);

/* Puts a consistent, private copy at PATH, all at once. Only an earlier copy is replaced. */
bool upkeep_back_up(struct store *store, const char *path, struct error *error);

#endif
