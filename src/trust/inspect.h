/* Describes certificates, for people to manage them. */
#ifndef TRUST_INSPECT_H
#define TRUST_INSPECT_H

#include "base/buffer.h"
#include "trust/trust.h"

enum inspect_kind {
	INSPECT_OPENPGP,
	INSPECT_REVOCATION, /* a loose OpenPGP one */
	INSPECT_X509,
	INSPECT_CRL
};

struct inspected {
	enum inspect_kind kind;
	/* Upper-case hex: of the primary key, the key revoked, or else the SHA-256 of the DER. */
	const char *fingerprint;
	const char *name;       /* an X.509 subject or a CRL's issuer; else NULL */
	struct names addresses; /* those that it validly binds */
	int64_t created_at;
	int64_t expires_at; /* 0 for never */
	bool revoked;
	struct names sources;  /* from inspect_trusted: each file or GnuPG home that has a copy */
	struct bytes encoding; /* from inspect_bytes: all its binary packets, or its DER */
};

/* A zeroed struct is empty. It owns all that its items point to. */
struct inspection {
	struct arena arena;
	struct inspected *items;
	size_t count;
	size_t unreadable; /* how many more there were that are damaged or of no use */
};

/*
 * Adds each thing in CONTENT, a file in any form that trust_load reads, without merging copies.
 * False, with NAME in the error, if it holds a secret key or nothing of use.
 */
bool inspect_bytes(struct inspection *inspection, struct bytes content, const char *name,
                   struct error *error);

/*
 * Adds what trust_load would take from the certs and the keyring of SETTINGS, merged. A revocation
 * is an item only while its certificate is absent.
 */
bool inspect_trusted(struct inspection *inspection, const struct trust_settings *settings,
                     void (*warn)(void *context, const char *text), void *context,
                     struct error *error);

/* Appends the encoding as ASCII armor or PEM, ending in a line end. */
void inspect_append_text(struct buffer *out, const struct inspected *item);

void inspection_free(struct inspection *inspection);

#endif
