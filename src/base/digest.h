/* SHA-256, from OpenSSL. */
#ifndef BASE_DIGEST_H
#define BASE_DIGEST_H

#include "base/bytes.h"

enum {
	DIGEST_SIZE = 32
};

struct digest {
	uint8_t octets[DIGEST_SIZE];
};

struct digest_text {
	char text[2 * DIGEST_SIZE + 1];
};

struct digest digest_of(struct bytes bytes);

/* For input that comes in pieces. digest_finish frees the state. */
struct digest_state *digest_start(void);
void digest_add(struct digest_state *state, struct bytes bytes);
struct digest digest_finish(struct digest_state *state);

bool digest_equal(const struct digest *a, const struct digest *b);
struct bytes digest_bytes(const struct digest *digest);
struct digest_text digest_format(const struct digest *digest); /* lower-case hex */

/* The first 64 bits of the digest: a short name for BYTES, where a collision does no harm. */
uint64_t digest_short(struct bytes bytes);

#endif
