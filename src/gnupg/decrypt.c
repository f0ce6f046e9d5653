#include <string.h>

#include "gnupg/context.h"
#include "gnupg/gnupg.h"

enum {
	DECRYPT_SECONDS = 60
};

struct integrity {
	bool proven;
	bool failed;
};

/* GPGME's result is not enough: with ignore-mdc-error in gpg.conf it is success either way. */
static gpgme_error_t
on_status(void *context, const char *keyword, const char *arguments)
{
	struct integrity *integrity = context;

	(void)arguments;
	integrity->proven |= strcmp(keyword, "GOODMDC") == 0;
	integrity->failed |= strcmp(keyword, "BADMDC") == 0;
	return 0;
}

static bool
explain(gpgme_ctx_t context, gpgme_error_t result, const struct integrity *integrity,
        struct error *error)
{
	gpgme_decrypt_result_t details = gpgme_op_decrypt_result(context);

	if (integrity->failed || result == 0)
		return FAIL(error, "its integrity check failed, so the plaintext is not used");
	if (gpgme_err_code(result) == GPG_ERR_CANCELED ||
	    gpgme_err_code(result) == GPG_ERR_BAD_PASSPHRASE)
		return FAIL(
			error,
			"GnuPG needs a passphrase, which is never asked for, or it took too long");
	if (gpgme_err_code(result) == GPG_ERR_NO_SECKEY && details != NULL &&
	    details->recipients != NULL)
		return FAIL(error,
		            "GnuPG has no usable secret key for it; its first recipient is %s",
		            details->recipients->keyid);
	if (gpgme_err_code(result) == GPG_ERR_NO_DATA ||
	    gpgme_err_code(result) == GPG_ERR_PUBKEY_ALGO)
		return FAIL(error, "GnuPG does not read it: it may use the encryption or the keys "
		                   "of RFC 9580");
	return gnupg_fail(error, "GnuPG cannot decrypt it", result);
}

bool
gnupg_unwrap(const char *home, struct bytes packets, size_t max_size, struct buffer *out,
             struct error *error)
{
	struct integrity integrity = { 0 };
	size_t start = out->size;
	struct gnupg_sink sink = { out, start + max_size };
	struct gnupg gnupg;

	if (!gnupg_open(&gnupg, home, DECRYPT_SECONDS, error))
		return false;
	gpgme_data_t input = gnupg_input(packets);
	gpgme_data_t output = gnupg_output(&sink);
	gpgme_set_ctx_flag(gnupg.context, "full-status", "1");
	gpgme_set_ctx_flag(gnupg.context, "no-symkey-cache", "1");
	gpgme_set_status_cb(gnupg.context, on_status, &integrity);

	gpgme_error_t result =
		gpgme_op_decrypt_ext(gnupg.context, GPGME_DECRYPT_UNWRAP, input, output);
	bool ok = (result == 0 && integrity.proven && !integrity.failed) ||
	          explain(gnupg.context, result, &integrity, error);
	if (!ok)
		out->size = start;
	gnupg_close(&gnupg);
	gpgme_data_release(input);
	gpgme_data_release(output);
	return ok;
}
