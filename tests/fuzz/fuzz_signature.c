/*
 * Signature packets and the messages inside encryption. No key of the corpus has signed CONTENT,
 * so nothing may be valid.
 */
#include <stdlib.h>

#include "fuzz.h"
#include "trust/trust.h"
#include "verify/verifier.h"

#define CONTENT "Nobody signed this.\r\n"

enum {
	MAX_CONTENT_SIZE = 1 << 16
};

static void
refuse_warning(void *context, const char *text)
{
	(void)context;
	(void)text;
	abort();
}

static const struct openpgp_keyring *
corpus_keyring(void)
{
	static struct trust *trust;
	struct trust_settings settings = { 0 };
	struct error error;

	if (trust == NULL) {
		names_add(&settings.certs, "corpus/certs");
		names_add(&settings.certs, "corpus/edge/certs");
		trust = memory_check(trust_load(&settings, refuse_warning, NULL, &error));
		names_free(&settings.certs);
	}
	return trust_verifier(trust)->keyring;
}

static void
check(struct bytes signatures, struct arena *arena)
{
	struct openpgp_request request = { .signatures = signatures,
		                           .content = bytes_from_string(CONTENT),
		                           .text = bytes_from_string(CONTENT),
		                           .sender = "depot@example.org",
		                           .arrival = UINT32_MAX };
	struct openpgp_outcomes outcomes = openpgp_check(corpus_keyring(), &request, arena);

	if (outcomes.limited != (outcomes.count == 0) ||
	    outcomes.count > OPENPGP_MAX_SIGNATURES + 1)
		abort();
	for (size_t i = 0; i < outcomes.count; i++) {
		const struct openpgp_outcome *outcome = &outcomes.items[i];

		if (outcome->valid || outcome->code == NULL || outcome->detail == NULL)
			abort();
	}
}

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct bytes packets = { data, size };
	struct openpgp_message message;
	struct arena arena = { 0 };

	check(packets, &arena);
	if (openpgp_read_message(packets, MAX_CONTENT_SIZE, &arena, &message) == OPENPGP_READ) {
		if (message.content.size > MAX_CONTENT_SIZE ||
		    openpgp_is_protected_ciphertext(packets))
			abort();
		check(message.signatures, &arena);
	}
	arena_free(&arena);
	return 0;
}
