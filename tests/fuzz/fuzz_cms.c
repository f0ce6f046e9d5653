/* CMS, certificate and CRL input. A message is taken from its first CMS part. */
#include <stdlib.h>

#include "base/base64.h"
#include "base/file.h"
#include "fuzz.h"
#include "smime/smime.h"

enum {
	ARRIVAL = 1780000000,
	MAX_FILE_SIZE = 1 << 20
};

static struct smime_store *trusting, *empty;
static struct smime_keys *keys;

static void
ignore(void *context, const char *text)
{
	(void)context;
	(void)text;
}

static void
load(const char *path, bool secret)
{
	struct buffer file = { 0 };
	struct error error;

	if (!file_read(path, MAX_FILE_SIZE, &file, &error) ||
	    !(secret ? smime_keys_add(keys, buffer_bytes(&file), NULL, &error)
	             : smime_store_add(trusting, buffer_bytes(&file), path, ignore, NULL)))
		abort();
	buffer_free(&file);
}

static void
prepare(void)
{
	trusting = smime_store_new();
	empty = smime_store_new();
	keys = smime_keys_new();
	load("corpus/certs/root-ca.pem", false);
	load("corpus/certs/root-ca.crl", false);
	load("corpus/certs/mail-ca.crl", false);
	load("corpus/secret/archive-test-key-rsa.pem", true);
	load("corpus/secret/archive-test-key-ec.pem", true);
	smime_store_finish(trusting);
	smime_store_finish(empty);
}

static bool
passes(const struct smime_store *store, const struct smime_request *request, struct arena *arena)
{
	struct smime_result result = smime_verify(store, request, arena);
	bool passed = false;

	if (result.signer_count == 0 || result.signer_count > SMIME_MAX_SIGNERS)
		abort();
	for (size_t i = 0; i < result.signer_count; i++) {
		const struct smime_signer *signer = &result.signers[i];
		if (signer->code == NULL ? signer->address_count == 0 : signer->detail == NULL)
			abort();
		passed = passed || signer->code == NULL;
	}
	return passed;
}

static void
examine(struct bytes cms)
{
	struct smime_request opaque = { .cms = cms, .arrival = ARRIVAL, .want_chain = true };
	struct smime_request unsigned_text = { .cms = cms,
		                               .detached = true,
		                               .content = bytes_from_string("never signed"),
		                               .arrival = ARRIVAL };
	struct smime_store *store = smime_store_new();
	struct arena arena = { 0 };
	struct buffer plain = { 0 };
	struct error error;
	size_t count;

	if (passes(trusting, &opaque, &arena) && passes(empty, &opaque, &arena))
		abort();
	if (passes(trusting, &unsigned_text, &arena))
		abort();
	if (!smime_decrypt(keys, cms, &plain, &error) && plain.size > 0)
		abort();
	smime_store_add(store, cms, "input", ignore, NULL);
	smime_store_finish(store);
	smime_store_list(store, &arena, &count);
	smime_store_free(store);
	buffer_free(&plain);
	arena_free(&arena);
}

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct bytes input = { data, size };
	struct bytes part = bytes_tail(input, bytes_find(input, bytes_from_string("\r\n\r\nMI")));
	struct buffer der = { 0 };

	if (keys == NULL)
		prepare();
	base64_decode(&der, bytes_head(part, bytes_find_byte(part, '-')));
	examine(der.size > 0 ? buffer_bytes(&der) : input);
	buffer_free(&der);
	return 0;
}
