/* Throw-away senders for benchmark mail. Any failure ends the program. */
#ifndef BENCH_SIGNER_H
#define BENCH_SIGNER_H

#include "base/buffer.h"

enum {
	SIGNER_KEYS_MADE = 1700000000 /* and all mail is signed after that */
};

enum signer_kind {
	SIGNER_ED25519,
	SIGNER_RSA,
	SIGNER_SMIME
};

/* Makes a key for ADDRESS, and writes what a verifier must trust into the folder CERTS. */
struct signer *signer_new(enum signer_kind kind, const char *address, const char *certs);

/* Appends a detached signature: an OpenPGP packet, or CMS in DER. */
void signer_sign(const struct signer *signer, struct bytes content, uint32_t time,
                 struct buffer *out);

void bench_write_file(const char *folder, const char *name, struct bytes content);

#endif
