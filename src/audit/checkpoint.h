/* The ledger's size and root at one time, to be kept elsewhere. docs/audit.md gives the format. */
#ifndef AUDIT_CHECKPOINT_H
#define AUDIT_CHECKPOINT_H

#include "store/ledger.h"

enum {
	CHECKPOINT_MAX_SIZE = 65536
};

struct checkpoint {
	struct merkle_head head;
	int64_t time;
	bool is_signed;
	char signer[65]; /* the primary key's fingerprint once the signature is checked, else empty
	                  */
};

/* Reads the whole ledger, feeding PROVER. One that was edited is an error. In a transaction. */
bool checkpoint_take(struct store *store, struct merkle_prover *prover,
                     struct checkpoint *checkpoint, struct error *error);

/* Appends the text, and with a KEY its signature. HOME is NULL for GnuPG's default. */
bool checkpoint_append(struct buffer *out, const struct checkpoint *checkpoint, const char *home,
                       const char *key, struct error *error);

/* Appends the JSON members, without braces around them. */
void checkpoint_append_members(struct buffer *out, const struct checkpoint *checkpoint);

/* Appends a JSON list of the nodes in hex. */
void checkpoint_append_proof(struct buffer *out, const struct merkle_proof *proof);

/* Reads the text or the JSON of the file NAME. A signature is not checked. */
bool checkpoint_parse(struct bytes content, const char *name, struct checkpoint *checkpoint,
                      struct error *error);

/*
 * Reads the file, and checks its signature, if it has one, with the keyring in HOME. With SIGNER, a
 * fingerprint, it must have one by that key.
 */
bool checkpoint_load(const char *path, const char *home, const char *signer,
                     struct checkpoint *checkpoint, struct error *error);

#endif
