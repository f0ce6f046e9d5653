/* What a query can say of mail whose header the index does not have. */
#ifndef AUDIT_SCOPE_H
#define AUDIT_SCOPE_H

#include "query/query.h"
#include "store/ledger_entry.h"

/* These are true unless what the ledger knows, or the name, rules a match out. */
bool scope_may_match(const struct query *query, const struct ledger_entry *copy);
bool scope_may_match_account(const struct query *query, const char *account);

#endif
