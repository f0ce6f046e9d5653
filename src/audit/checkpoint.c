#include "audit/checkpoint.h"

#include <inttypes.h>
#include <strings.h>
#include <time.h>

#include <jansson.h>

#include "base/file.h"
#include "base/text.h"
#include "base/timestamp.h"
#include "gnupg/context.h"
#include "gnupg/sign.h"
#include "openpgp/armor.h"

#define FIRST_LINE "mailproof checkpoint 1"

enum {
	VERIFY_SECONDS = 60
};

bool
checkpoint_take(struct store *store, struct merkle_prover *prover, struct checkpoint *checkpoint,
                struct error *error)
{
	struct merkle_head written = ledger_written_head(store);

	*checkpoint =
		(struct checkpoint){ .head = ledger_prove(store, prover), .time = time(NULL) };
	return merkle_same_head(&written, &checkpoint->head) ||
	       FAIL(error, "the ledger is not as it was written: run `mailproof audit`");
}

/* These are the bytes that are signed, however the file was saved since. */
static void
append_lines(struct buffer *out, const struct checkpoint *checkpoint)
{
	buffer_format(out, FIRST_LINE "\nsize %" PRIu64 "\nroot %s\ntime %s\n",
	              checkpoint->head.size, digest_format(&checkpoint->head.root).text,
	              timestamp_format(checkpoint->time).text);
}

bool
checkpoint_append(struct buffer *out, const struct checkpoint *checkpoint, const char *home,
                  const char *key, struct error *error)
{
	size_t start = out->size;

	append_lines(out, checkpoint);
	if (key == NULL)
		return true;

	struct gnupg_signer *signer = gnupg_signer_open(home, key, error);
	struct gnupg_signature signature;
	struct arena arena = { 0 };
	bool ok = signer != NULL && gnupg_sign(signer, bytes_tail(buffer_bytes(out), start), &arena,
	                                       &signature, error);
	if (ok)
		armor_append(out, "SIGNATURE", signature.packets);
	arena_free(&arena);
	gnupg_signer_close(signer);
	return ok;
}

void
checkpoint_append_members(struct buffer *out, const struct checkpoint *checkpoint)
{
	buffer_format(out, "\"size\":%" PRIu64 ",\"root\":\"%s\",\"time\":\"%s\"",
	              checkpoint->head.size, digest_format(&checkpoint->head.root).text,
	              timestamp_format(checkpoint->time).text);
}

void
checkpoint_append_proof(struct buffer *out, const struct merkle_proof *proof)
{
	buffer_append_byte(out, '[');
	for (size_t i = 0; i < proof->count; i++)
		buffer_format(out, "%s\"%s\"", i > 0 ? "," : "",
		              digest_format(&proof->nodes[i]).text);
	buffer_append_byte(out, ']');
}

static bool
read_values(struct checkpoint *checkpoint, struct bytes root, struct bytes time)
{
	return text_from_hex(checkpoint->head.root.octets, DIGEST_SIZE, root) &&
	       timestamp_parse(time, &checkpoint->time);
}

static bool
parse_json(struct bytes text, struct checkpoint *checkpoint)
{
	json_t *object =
		json_loadb((const char *)text.data, text.size, JSON_REJECT_DUPLICATES, NULL);
	json_int_t size = 0;
	const char *root;
	const char *time;
	bool ok = json_unpack(object, "{s:I, s:s, s:s}", "size", &size, "root", &root, "time",
	                      &time) == 0 &&
	          size >= 0 &&
	          read_values(checkpoint, bytes_from_string(root), bytes_from_string(time));

	checkpoint->head.size = (uint64_t)size;
	json_decref(object);
	return ok;
}

/* Takes a line that begins with LABEL, and returns the rest of it. */
static struct bytes
take_line(struct reader *lines, const char *label)
{
	lines->rest = bytes_trim(lines->rest);
	struct reader line = { .rest = reader_line(lines) };

	lines->failed |= !reader_skip(&line, label);
	return bytes_trim(line.rest);
}

static bool
parse_lines(struct bytes text, struct checkpoint *checkpoint, struct buffer *signature)
{
	struct reader lines = { .rest = text };
	struct bytes after_version = take_line(&lines, FIRST_LINE);
	struct reader size = { .rest = take_line(&lines, "size ") };
	struct bytes root = take_line(&lines, "root ");
	struct bytes time = take_line(&lines, "time ");

	if (lines.failed || after_version.size > 0 ||
	    !reader_decimal(&size, INT64_MAX, &checkpoint->head.size) || size.rest.size > 0 ||
	    !read_values(checkpoint, root, time))
		return false;

	lines.rest = bytes_trim(lines.rest);
	checkpoint->is_signed = lines.rest.size > 0;
	return !checkpoint->is_signed ||
	       (bytes_start_with(lines.rest, "-----BEGIN PGP SIGNATURE-----") &&
	        armor_next(&lines, signature) == ARMOR_BLOCK && lines.rest.size == 0);
}

static bool
parse(struct bytes content, const char *name, struct checkpoint *checkpoint,
      struct buffer *signature, struct error *error)
{
	struct buffer decoded = { 0 };

	buffer_append(&decoded, content);
	file_decode_text(&decoded);
	*checkpoint = (struct checkpoint){ 0 };

	struct bytes text = bytes_trim(buffer_bytes(&decoded));
	bool ok = bytes_start_with(text, "{") ? parse_json(text, checkpoint)
	                                      : parse_lines(text, checkpoint, signature);
	buffer_free(&decoded);
	return ok || FAIL(error,
	                  "%s is not one checkpoint as `mailproof checkpoint` prints it: expected "
	                  "a size, a root of 64 hex digits and a time such as "
	                  "2025-06-10T12:00:00Z, and then a signature or nothing",
	                  name);
}

bool
checkpoint_parse(struct bytes content, const char *name, struct checkpoint *checkpoint,
                 struct error *error)
{
	struct buffer signature = { 0 };
	bool ok = parse(content, name, checkpoint, &signature, error);

	buffer_free(&signature);
	return ok;
}

/* A key that has expired since is as good as it was. One that was revoked is not. */
static bool
name_signer(gpgme_ctx_t context, struct checkpoint *checkpoint, struct error *error)
{
	gpgme_signature_t signature = gpgme_op_verify_result(context)->signatures;
	gpgme_key_t key = NULL;

	if (signature == NULL || signature->next != NULL)
		return FAIL(error, "expected one signature");
	if (gpgme_err_code(signature->status) == GPG_ERR_NO_PUBKEY)
		return FAIL(error, "the keyring lacks the key %s: see --gnupg-home",
		            signature->fpr);
	if (signature->status != 0 && gpgme_err_code(signature->status) != GPG_ERR_KEY_EXPIRED)
		return gnupg_fail(error, "GnuPG says", signature->status);

	gpgme_error_t fault = gpgme_get_key(context, signature->fpr, &key, 0);
	if (fault != 0)
		return gnupg_fail(error, "cannot look up its key", fault);
	bool revoked = key->revoked;
	snprintf(checkpoint->signer, sizeof(checkpoint->signer), "%s", key->fpr);
	gpgme_key_unref(key);
	return !revoked || FAIL(error, "the key %s is revoked", checkpoint->signer);
}

static bool
check_signature(struct checkpoint *checkpoint, struct bytes signature, const char *home,
                struct error *error)
{
	struct buffer lines = { 0 };
	struct gnupg gnupg;

	if (!gnupg_open(&gnupg, home, VERIFY_SECONDS, error))
		return false;
	append_lines(&lines, checkpoint);

	gpgme_data_t detached = gnupg_input(signature);
	gpgme_data_t text = gnupg_input(buffer_bytes(&lines));
	gpgme_error_t fault = gpgme_op_verify(gnupg.context, detached, text, NULL);
	bool ok = fault == 0 ? name_signer(gnupg.context, checkpoint, error)
	                     : gnupg_fail(error, "GnuPG says", fault);
	gnupg_close(&gnupg);
	gpgme_data_release(detached);
	gpgme_data_release(text);
	buffer_free(&lines);
	return ok;
}

bool
checkpoint_load(const char *path, const char *home, const char *signer,
                struct checkpoint *checkpoint, struct error *error)
{
	struct buffer content = { 0 };
	struct buffer signature = { 0 };
	bool ok = file_read(path, CHECKPOINT_MAX_SIZE, &content, error) &&
	          parse(buffer_bytes(&content), path, checkpoint, &signature, error);

	if (ok && checkpoint->is_signed &&
	    !check_signature(checkpoint, buffer_bytes(&signature), home, error))
		ok = FAIL(error, "the signature of %s does not hold: %s", path, error->text);
	else if (ok && signer != NULL && !checkpoint->is_signed)
		ok = FAIL(error, "%s is not signed", path);
	else if (ok && signer != NULL && strcasecmp(signer, checkpoint->signer) != 0)
		ok = FAIL(error, "%s is signed by %s, and not by %s", path, checkpoint->signer,
		          signer);
	buffer_free(&content);
	buffer_free(&signature);
	return ok;
}
