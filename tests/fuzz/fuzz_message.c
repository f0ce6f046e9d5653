/*
 * Whole messages, against the corpus's certificates. The fuzzer has no signing key, so whatever it
 * gets signed must have the signed bytes and the protected fields of a message in the corpus. The
 * seeds are therefore intact ones: a broken one could be mended into something new.
 */
#include <glob.h>
#include <stdlib.h>

#include "base/digest.h"
#include "base/file.h"
#include "base/log.h"
#include "fuzz.h"
#include "trust/trust.h"

#define ARRIVAL INT64_C(1790000000)

static struct trust *trust;
static uint64_t *known;
static size_t known_count;

static struct verdict *
verify(struct bytes message)
{
	return verify_message(trust_verifier(trust), message, ARRIVAL,
	                      VERIFY_EVIDENCE | VERIFY_OFFERED_KEYS | VERIFY_PAYLOAD |
	                              VERIFY_REFUSALS);
}

static uint64_t
digest_of_claim(const struct verdict *verdict)
{
	struct buffer claim = { 0 };

	buffer_append(&claim, verdict->evidence[0].signed_bytes);
	for (size_t i = 0; i < verdict->protected_count; i++)
		buffer_format(&claim, "\n%s: %s", verdict->protected_fields[i].name,
		              verdict->protected_fields[i].value);
	uint64_t digest = digest_short(buffer_bytes(&claim));
	buffer_free(&claim);
	return digest;
}

static void
learn(const char *path)
{
	struct buffer message = { 0 };
	struct error error;

	if (!file_read(path, VERIFY_DEFAULT_MAX_SIZE, &message, &error))
		abort();
	struct verdict *verdict = verify(buffer_bytes(&message));
	if (verdict_status_is_signed(verdict->status)) {
		known = memory_grow(known, known_count, sizeof(*known));
		known[known_count++] = digest_of_claim(verdict);
	}
	verdict_free(verdict);
	buffer_free(&message);
}

static void
set_up(void)
{
	struct trust_settings settings = { .decrypt = true, .policy.max_message_size = 1 << 20 };
	struct error error;
	glob_t found;

	names_add(&settings.certs, "corpus/certs");
	names_add(&settings.certs, "corpus/edge/certs");
	names_add(&settings.smime_keys, "corpus/secret/archive-test-key-rsa.pem");
	trust = trust_load(&settings, log_warning, NULL, &error);
	if (trust == NULL || glob("corpus/*/*.eml", 0, NULL, &found) != 0)
		abort();
	for (size_t i = 0; i < found.gl_pathc; i++)
		learn(found.gl_pathv[i]);
	globfree(&found);
	names_free(&settings.certs);
	names_free(&settings.smime_keys);
}

static bool
is_known(uint64_t digest)
{
	for (size_t i = 0; i < known_count; i++) {
		if (known[i] == digest)
			return true;
	}
	return false;
}

/* The JSON reader refuses invalid UTF-8 too. */
static void
check_json(const struct verdict *verdict)
{
	struct buffer json = { 0 };

	verdict_append_open(&json, verdict, true);
	buffer_append_byte(&json, '}');
	struct verdict *copy = verdict_from_json(buffer_bytes(&json));
	if (copy == NULL)
		abort();
	verdict_free(copy);
	buffer_free(&json);
}

static enum verdict_status
check(struct bytes message)
{
	struct verdict *verdict = verify(message);
	enum verdict_status status = verdict->status;
	bool is_signed = verdict_status_is_signed(status);

	if (is_signed != (verdict->signer_count > 0) ||
	    (is_signed && (verdict->limited || !is_known(digest_of_claim(verdict)))) ||
	    (status == STATUS_UNPROTECTED && verdict->layer_count + verdict->protected_count > 0))
		abort();
	check_json(verdict);
	verdict_free(verdict);
	return status;
}

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct buffer wrapped = { 0 };

	if (trust == NULL)
		set_up();
	check((struct bytes){ data, size });

	buffer_append_string(&wrapped, "Content-Type: multipart/mixed; boundary=list\n\n--list\n");
	buffer_append(&wrapped, (struct bytes){ data, size });
	buffer_append_string(&wrapped, "\n--list\n\nA footer\n--list--\n");
	if (check(buffer_bytes(&wrapped)) != STATUS_UNPROTECTED)
		abort();
	buffer_free(&wrapped);
	return 0;
}
