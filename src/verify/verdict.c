#include "verify/verdict.h"

#include <string.h>

struct verdict *
verdict_new(void)
{
	struct arena arena = { 0 };
	struct verdict *verdict = arena_allocate(&arena, 1, sizeof(*verdict));

	verdict->arena = arena;
	return verdict;
}

void
verdict_free(struct verdict *verdict)
{
	if (verdict != NULL)
		arena_free(&verdict->arena);
}

bool
verdict_lists_signer(const struct verdict *verdict, const char *fingerprint)
{
	for (size_t i = 0; i < verdict->signer_count; i++) {
		if (strcmp(verdict->signers[i].fingerprint, fingerprint) == 0)
			return true;
	}
	return false;
}

bool
verdict_status_is_signed(enum verdict_status status)
{
	return status == STATUS_SIGNED_ONLY || status == STATUS_SIGNED_AND_ENCRYPTED;
}

bool
verdict_status_is_encrypted(enum verdict_status status)
{
	return status != STATUS_UNPROTECTED && status != STATUS_SIGNED_ONLY;
}

const char *
verdict_status_name(enum verdict_status status)
{
	static const char *const names[STATUS_COUNT] = {
		[STATUS_UNPROTECTED] = "unprotected",
		[STATUS_SIGNED_ONLY] = "signed-only",
		[STATUS_ENCRYPTED_ONLY] = "encrypted-only",
		[STATUS_SIGNED_AND_ENCRYPTED] = "signed-and-encrypted",
		[STATUS_UNDECRYPTED] = "undecrypted",
	};

	return status < STATUS_COUNT ? names[status] : "unknown";
}

const char *
verdict_layer_name(enum verdict_layer layer)
{
	static const char *const names[LAYER_COUNT] = {
		[LAYER_OPENPGP_UNOBTRUSIVE] = "openpgp-unobtrusive",
		[LAYER_OPENPGP_SIGNED] = "openpgp-signed",
		[LAYER_OPENPGP_ENCRYPTED] = "openpgp-encrypted",
		[LAYER_SMIME_SIGNED] = "smime-signed",
		[LAYER_SMIME_ENCRYPTED] = "smime-encrypted",
	};

	return layer < LAYER_COUNT ? names[layer] : "unknown";
}

const char *
verdict_protection_name(enum header_protection protection)
{
	static const char *const names[HEADER_PROTECTION_COUNT] = {
		[HEADER_PROTECTION_NONE] = "none",       [HEADER_PROTECTION_CLEAR] = "clear",
		[HEADER_PROTECTION_CIPHER] = "cipher",   [HEADER_PROTECTION_V1] = "v1",
		[HEADER_PROTECTION_RFC8551] = "rfc8551",
	};

	return protection < HEADER_PROTECTION_COUNT ? names[protection] : "unknown";
}
