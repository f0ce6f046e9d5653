/* Turns a message into a signed one with header protection. No I/O: the caller does the signing. */
#ifndef COMPOSE_COMPOSE_H
#define COMPOSE_COMPOSE_H

#include "base/arena.h"
#include "base/buffer.h"
#include "base/error.h"

/* A message that is ready to be signed. Its lines end in CRLF. */
struct compose_draft {
	const char *sender;   /* the From address, normalised */
	struct bytes outer;   /* the fields that stay outside */
	struct bytes payload; /* what to sign */
};

/* Refuses a MESSAGE that is encrypted, signed or malformed. The draft is in ARENA. */
bool compose_prepare(struct arena *arena, struct bytes message, struct compose_draft *draft,
                     struct error *error);

/* Appends the message with a Sig field for each of the binary OpenPGP SIGNATURES. */
void compose_unobtrusive(struct buffer *out, const struct compose_draft *draft,
                         const struct bytes *signatures, size_t count);

/* Appends the message as multipart/signed. DIGEST names the hash in lower case, as in "sha256". */
void compose_pgp_mime(struct buffer *out, const struct compose_draft *draft,
                      const struct bytes *signatures, size_t count, const char *digest);

#endif
