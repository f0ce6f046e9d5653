#include "gnupg/sign.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <gpgme.h>

#include "base/address.h"
#include "openpgp/armor.h"

struct gnupg_signer {
	gpgme_ctx_t context;
	gpgme_key_t key;
};

static bool
key_has_address(gpgme_key_t key, const char *address)
{
	struct arena arena = { 0 };
	bool found = false;

	for (gpgme_user_id_t user = key->uids; user != NULL && !found; user = user->next) {
		if (user->revoked || user->invalid || user->email == NULL)
			continue;
		const char *own = address_normalize(&arena, bytes_from_string(user->email));
		found = own != NULL && strcmp(own, address) == 0;
	}
	arena_free(&arena);
	return found;
}

static bool
can_sign(gpgme_key_t key)
{
	if (key->revoked || key->expired || key->disabled || key->invalid)
		return false;
	for (gpgme_subkey_t part = key->subkeys; part != NULL; part = part->next)
		if (part->can_sign && part->secret && !part->revoked && !part->expired &&
		    !part->invalid)
			return true;
	return false;
}

/* GnuPG would match an address as a substring, and in one spelling of its domain only. */
static bool
choose_key(struct gnupg_signer *signer, const char *name, const char *address, struct error *error)
{
	gpgme_error_t fault =
		gpgme_op_keylist_start(signer->context, address != NULL ? NULL : name, 1);
	size_t count = 0;
	gpgme_key_t key;

	while (fault == 0 && (fault = gpgme_op_keylist_next(signer->context, &key)) == 0) {
		if (can_sign(key) && (address == NULL || key_has_address(key, address)) &&
		    (count++ == 0 || key->subkeys->timestamp > signer->key->subkeys->timestamp)) {
			gpgme_key_t older = signer->key;
			signer->key = key;
			key = older;
		}
		if (key != NULL)
			gpgme_key_unref(key);
	}
	if (gpgme_err_code(fault) != GPG_ERR_EOF)
		return FAIL(error, "cannot list GnuPG's secret keys: %s", gpgme_strerror(fault));
	if (count == 0)
		return FAIL(error,
		            "GnuPG has no secret key for \"%s\" that can sign and is neither "
		            "expired nor revoked",
		            name);
	return count == 1 || address != NULL ||
	       FAIL(error, "\"%s\" matches %zu secret keys; give a fingerprint", name, count);
}

static bool
open_context(struct gnupg_signer *signer, const char *home, struct error *error)
{
	if (home != NULL && access(home, R_OK | X_OK) != 0)
		return FAIL_ERRNO(error, "cannot use the GnuPG home %s", home);

	gpgme_check_version(NULL);
	gpgme_error_t fault = gpgme_new(&signer->context);
	if (fault == 0)
		fault = gpgme_ctx_set_engine_info(signer->context, GPGME_PROTOCOL_OpenPGP, NULL,
		                                  home);
	return fault == 0 || FAIL(error, "cannot start GnuPG: %s", gpgme_strerror(fault));
}

struct gnupg_signer *
gnupg_signer_open(const char *home, const char *name, struct error *error)
{
	struct gnupg_signer *signer = memory_zeroed(1, sizeof(*signer));
	struct arena arena = { 0 };
	bool ok =
		(name[0] != '\0' || FAIL(error, "the name of a key is empty")) &&
		open_context(signer, home, error) &&
		choose_key(signer, name, address_normalize(&arena, bytes_from_string(name)), error);

	arena_free(&arena);
	if (ok && gpgme_signers_add(signer->context, signer->key) != 0)
		abort();
	if (ok)
		return signer;
	gnupg_signer_close(signer);
	return NULL;
}

void
gnupg_signer_close(struct gnupg_signer *signer)
{
	if (signer == NULL)
		return;
	if (signer->key != NULL)
		gpgme_key_unref(signer->key);
	gpgme_release(signer->context);
	free(signer);
}

bool
gnupg_signer_has_address(const struct gnupg_signer *signer, const char *address)
{
	return key_has_address(signer->key, address);
}

/* NULL for those that a verifier refuses. */
static const char *
digest_name(gpgme_hash_algo_t digest)
{
	switch (digest) {
	case GPGME_MD_SHA224:
		return "sha224";
	case GPGME_MD_SHA256:
		return "sha256";
	case GPGME_MD_SHA384:
		return "sha384";
	case GPGME_MD_SHA512:
		return "sha512";
	default:
		return NULL;
	}
}

static bool
read_result(const struct gnupg_signer *signer, struct bytes output, struct arena *arena,
            struct gnupg_signature *signature, struct error *error)
{
	gpgme_sign_result_t result = gpgme_op_sign_result(signer->context);
	struct buffer packets = { 0 };

	/* With "armor" in gpg.conf the output is text, whatever we ask for. */
	bool readable = armor_append_packets(&packets, output);
	arena_adopt(arena, packets.data);
	signature->packets = buffer_bytes(&packets);
	if (!readable || packets.size == 0 || result == NULL || result->signatures == NULL)
		return FAIL(error, "GnuPG made no signature with %s", signer->key->fpr);
	signature->digest = digest_name(result->signatures->hash_algo);
	return signature->digest != NULL || FAIL(error,
	                                         "GnuPG signs with a weak digest for %s; see "
	                                         "digest-algo in gpg.conf, or use a newer key",
	                                         signer->key->fpr);
}

bool
gnupg_sign(struct gnupg_signer *signer, struct bytes data, struct arena *arena,
           struct gnupg_signature *signature, struct error *error)
{
	gpgme_data_t input = NULL;
	gpgme_data_t output = NULL;
	size_t size = 0;

	gpgme_error_t fault = gpgme_data_new_from_mem(
		&input, data.size > 0 ? (const char *)data.data : "", data.size, 0);
	if (fault == 0)
		fault = gpgme_data_new(&output);
	if (fault == 0)
		fault = gpgme_op_sign(signer->context, input, output, GPGME_SIG_MODE_DETACH);
	gpgme_data_release(input);

	char *made = output != NULL ? gpgme_data_release_and_get_mem(output, &size) : NULL;
	bool ok = fault == 0 ? read_result(signer, (struct bytes){ (const uint8_t *)made, size },
	                                   arena, signature, error)
	                     : FAIL(error, "GnuPG cannot sign with %s: %s", signer->key->fpr,
	                            gpgme_strerror(fault));
	gpgme_free(made);
	return ok;
}
