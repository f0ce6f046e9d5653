#include "openpgp/hash.h"

#include <pthread.h>

#include <openssl/err.h>

#include "base/memory.h"

static struct hash_algorithm algorithms[] = {
	[1] = { .name = "MD5" },
	[HASH_SHA1] = { .name = "SHA-1" },
	[3] = { .name = "RIPEMD-160" },
	[HASH_SHA256] = { .name = "SHA2-256", .salt_size = 16 },
	[9] = { .name = "SHA2-384", .salt_size = 24 },
	[10] = { .name = "SHA2-512", .salt_size = 32 },
	[11] = { .name = "SHA2-224", .salt_size = 16 },
	[12] = { .name = "SHA3-256", .salt_size = 16 },
	[14] = { .name = "SHA3-512", .salt_size = 32 },
};

static void
fetch_algorithms(void)
{
	for (size_t i = 0; i < COUNT_OF(algorithms); i++) {
		if (algorithms[i].name != NULL)
			algorithms[i].implementation = EVP_MD_fetch(NULL, algorithms[i].name, NULL);
	}
	ERR_clear_error();
}

const struct hash_algorithm *
hash_find(unsigned id)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;

	pthread_once(&once, fetch_algorithms);
	return id < COUNT_OF(algorithms) && algorithms[id].implementation != NULL ? &algorithms[id]
	                                                                          : NULL;
}

struct hash_value
hash_pieces(const struct hash_algorithm *algorithm, const struct bytes *pieces, size_t count)
{
	struct hash_value value = { .algorithm = algorithm };
	EVP_MD_CTX *context = memory_check(EVP_MD_CTX_new());
	bool ok = algorithm != NULL &&
	          EVP_DigestInit_ex(context, algorithm->implementation, NULL) == 1;
	unsigned size;

	for (size_t i = 0; ok && i < count; i++)
		ok = EVP_DigestUpdate(context, pieces[i].data, pieces[i].size) == 1;
	if (ok && EVP_DigestFinal_ex(context, value.octets, &size) == 1)
		value.size = size;
	EVP_MD_CTX_free(context);
	return value;
}
