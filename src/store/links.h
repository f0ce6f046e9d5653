/* What a record refers to: its signers, what its verdict rests on, and the keys that it offers. */
#ifndef STORE_LINKS_H
#define STORE_LINKS_H

#include "store/record.h"
#include "verify/verify.h"

void links_add(struct store *store, const struct record *record, const struct verdict *verdict);
void links_remove(struct store *store, int64_t id);

/*
 * Makes pending each of the account's records whose verdict VERIFIER, or this version's rules,
 * might give differently. Returns whether there were any.
 */
bool links_invalidate(struct store *store, int64_t account_id, const struct verifier *verifier);

#endif
