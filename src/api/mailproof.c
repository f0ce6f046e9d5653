/* The public face of src/trust and src/verify. A struct mailproof_verdict is a struct verdict. */
#include "mailproof/mailproof.h"

#include <stdlib.h>

#include "base/version.h"
#include "trust/trust.h"

_Static_assert((int)MAILPROOF_SIGNED_ONLY == (int)STATUS_SIGNED_ONLY &&
                       (int)MAILPROOF_ENCRYPTED_ONLY == (int)STATUS_ENCRYPTED_ONLY &&
                       (int)MAILPROOF_UNDECRYPTED == (int)STATUS_UNDECRYPTED,
               "the public statuses are the internal ones");

struct mailproof_verifier {
	struct trust *trust;
	struct names warnings;
};

static const struct verify_policy policy = { .max_message_size = VERIFY_DEFAULT_MAX_SIZE };

const char *
mailproof_version(void)
{
	return MAILPROOF_RELEASE;
}

static void
keep_warning(void *warnings, const char *text)
{
	names_add(warnings, text);
}

struct mailproof_verifier *
mailproof_open(const char *const *paths, size_t count, char **error)
{
	struct mailproof_verifier *verifier = memory_zeroed(1, sizeof(*verifier));
	struct trust_settings settings = { .policy = policy };
	struct error failure;

	for (size_t i = 0; i < count; i++)
		names_add(&settings.certs, paths[i]);
	verifier->trust = trust_load(&settings, keep_warning, &verifier->warnings, &failure);
	names_free(&settings.certs);
	if (verifier->trust != NULL)
		return verifier;
	if (error != NULL)
		*error = memory_copy_string(failure.text);
	mailproof_close(verifier);
	return NULL;
}

struct mailproof_verifier *
mailproof_open_memory(const void *certificates, size_t size)
{
	struct mailproof_verifier *verifier = memory_zeroed(1, sizeof(*verifier));

	verifier->trust = trust_from_bytes((struct bytes){ certificates, size }, "certificates",
	                                   policy, keep_warning, &verifier->warnings);
	return verifier;
}

const char *
mailproof_warning(const struct mailproof_verifier *verifier, size_t index)
{
	return index < verifier->warnings.count ? verifier->warnings.items[index] : NULL;
}

void
mailproof_close(struct mailproof_verifier *verifier)
{
	if (verifier == NULL)
		return;
	trust_free(verifier->trust);
	names_free(&verifier->warnings);
	free(verifier);
}

struct mailproof_verdict *
mailproof_verify(const struct mailproof_verifier *verifier, const void *message, size_t size,
                 int64_t arrival)
{
	return (struct mailproof_verdict *)verify_message(
		trust_verifier(verifier->trust), (struct bytes){ message, size }, arrival, 0);
}

void
mailproof_verdict_free(struct mailproof_verdict *verdict)
{
	verdict_free((struct verdict *)verdict);
}

static const struct verdict *
inside(const struct mailproof_verdict *verdict)
{
	return (const struct verdict *)verdict;
}

enum mailproof_status
mailproof_verdict_status(const struct mailproof_verdict *verdict)
{
	return (enum mailproof_status)inside(verdict)->status;
}

bool
mailproof_verdict_is_signed(const struct mailproof_verdict *verdict)
{
	return verdict_status_is_signed(inside(verdict)->status);
}

const char *
mailproof_status_name(enum mailproof_status status)
{
	return verdict_status_name((enum verdict_status)status);
}

bool
mailproof_verdict_signer(const struct mailproof_verdict *verdict, size_t index,
                         struct mailproof_signer *signer)
{
	if (index >= inside(verdict)->signer_count)
		return false;
	const struct verdict_signer *found = &inside(verdict)->signers[index];
	*signer = (struct mailproof_signer){ found->fingerprint, found->address, found->signed_at };
	return true;
}

bool
mailproof_verdict_field(const struct mailproof_verdict *verdict, size_t index,
                        struct mailproof_field *field)
{
	const struct verdict *own = inside(verdict);

	if (index >= own->protected_count + own->unprotected_count)
		return false;
	const struct verdict_field *found =
		index < own->protected_count
			? &own->protected_fields[index]
			: &own->unprotected_fields[index - own->protected_count];
	*field = (struct mailproof_field){ found->name, found->value,
		                           (enum mailproof_status)found->protection };
	return true;
}

char *
mailproof_verdict_json(const struct mailproof_verdict *verdict, bool debug)
{
	struct buffer json = { 0 };

	verdict_append_open(&json, inside(verdict), debug);
	buffer_append_byte(&json, '}');
	return buffer_take_string(&json);
}
