#include "base/digest.h"

#include <pthread.h>
#include <stdlib.h>

#include <openssl/evp.h>

#include "base/text.h"

/* Fetched once: OpenSSL 3 would otherwise look the algorithm up, under a lock, for each digest. */
static EVP_MD *sha256;

static void
fetch_sha256(void)
{
	sha256 = memory_check(EVP_MD_fetch(NULL, "SHA2-256", NULL));
}

struct digest_state *
digest_start(void)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;
	EVP_MD_CTX *context = memory_check(EVP_MD_CTX_new());

	pthread_once(&once, fetch_sha256);
	if (EVP_DigestInit_ex(context, sha256, NULL) != 1)
		abort();
	return (struct digest_state *)context;
}

void
digest_add(struct digest_state *state, struct bytes bytes)
{
	if (EVP_DigestUpdate((EVP_MD_CTX *)state, bytes.data, bytes.size) != 1)
		abort();
}

struct digest
digest_finish(struct digest_state *state)
{
	struct digest digest;

	if (EVP_DigestFinal_ex((EVP_MD_CTX *)state, digest.octets, NULL) != 1)
		abort();
	EVP_MD_CTX_free((EVP_MD_CTX *)state);
	return digest;
}

struct digest
digest_of(struct bytes bytes)
{
	struct digest_state *state = digest_start();

	digest_add(state, bytes);
	return digest_finish(state);
}

struct bytes
digest_bytes(const struct digest *digest)
{
	return (struct bytes){ digest->octets, DIGEST_SIZE };
}

bool
digest_equal(const struct digest *a, const struct digest *b)
{
	return bytes_equal(digest_bytes(a), digest_bytes(b));
}

struct digest_text
digest_format(const struct digest *digest)
{
	struct digest_text result;

	text_hex(result.text, digest_bytes(digest), false);
	return result;
}

uint64_t
digest_short(struct bytes bytes)
{
	struct digest digest = digest_of(bytes);

	return reader_u64(&(struct reader){ .rest = digest_bytes(&digest) });
}
