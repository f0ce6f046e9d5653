/* OpenPGP's hash algorithms (RFC 9580 section 9.5), from OpenSSL. */
#ifndef OPENPGP_HASH_H
#define OPENPGP_HASH_H

#include <openssl/evp.h>

#include "base/bytes.h"

enum {
	HASH_SHA1 = 2,
	HASH_SHA256 = 8,
};

struct hash_algorithm {
	const char *name;
	size_t salt_size; /* in version 6; 0 for the weak ones, which it may not use */
	EVP_MD *implementation;
};

struct hash_value {
	const struct hash_algorithm *algorithm;
	uint8_t octets[EVP_MAX_MD_SIZE];
	size_t size; /* 0 if hashing failed */
};

/* NULL if it is unknown or OpenSSL lacks it. */
const struct hash_algorithm *hash_find(unsigned id);

/* The hash of all the PIECES, one after another. */
struct hash_value hash_pieces(const struct hash_algorithm *algorithm, const struct bytes *pieces,
                              size_t count);

#endif
