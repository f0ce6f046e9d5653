/*
 * Decoded certificates, and the answers to costly questions about them. Each is a pure function of
 * the bytes whose SHA-256 is its key, so no verdict depends on what is cached. Bounded; any thread.
 */
#ifndef SMIME_CACHE_H
#define SMIME_CACHE_H

#include "smime/certificate.h"

struct smime_cache;

struct smime_cache *smime_cache_new(void) NEVER_NULL;
void smime_cache_free(struct smime_cache *cache);

/* As smime_certificate_decode. The caller releases the result. */
struct smime_certificate *smime_cache_decode(struct smime_cache *cache, struct bytes der);

bool smime_cache_recall(struct smime_cache *cache, const struct digest *question, int *answer);
void smime_cache_remember(struct smime_cache *cache, const struct digest *question, int answer);

#endif
