/* The append-only ledger. change.c notes each change here, in the change's own transaction. */
#ifndef STORE_LEDGER_H
#define STORE_LEDGER_H

#include "store/record.h"

/* RECORD is the state after the change, or for a removal before it. */
void ledger_note_seen(struct store *store, const struct record *record);
void ledger_note_removed(struct store *store, const struct record *record);

/* A revision: a new verdict, or erased header text. */
void ledger_note_revised(struct store *store, const struct record *before,
                         const struct record *record);

/* Called before each commit of a change. Other processes write too, so keep nothing past it. */
void ledger_flush(struct store *store);

/* Notes the records of an index that had no ledger. Its migration ends with this. */
void ledger_adopt(struct store *store);

#endif
