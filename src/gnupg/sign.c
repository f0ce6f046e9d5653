#include "gnupg/sign.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/address.h"
#include "gnupg/context.h"
#include "openpgp/armor.h"

enum {
	TIME_LIMIT = 600, /* in seconds; a person may have to find a card or type a passphrase */
	MAX_SIGNATURE_SIZE = 1 << 20,
};

struct gnupg_signer {
	struct gnupg gnupg;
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
		gpgme_op_keylist_start(signer->gnupg.context, address != NULL ? NULL : name, 1);
	size_t count = 0;
	gpgme_key_t key;

	while (fault == 0 && (fault = gpgme_op_keylist_next(signer->gnupg.context, &key)) == 0) {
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
		return gnupg_fail(error, "cannot list GnuPG's secret keys", fault);
	if (count == 0)
		return FAIL(error,
		            "GnuPG has no secret key for \"%s\" that can sign and is neither "
		            "expired nor revoked",
		            name);
	return count == 1 || address != NULL ||
	       FAIL(error, "\"%s\" matches %zu secret keys; give a fingerprint", name, count);
}

static bool
prepare(struct gnupg_signer *signer, const char *name, struct error *error)
{
	struct arena arena = { 0 };
	bool found =
		choose_key(signer, name, address_normalize(&arena, bytes_from_string(name)), error);

	arena_free(&arena);
	if (!found)
		return false;
	gpgme_error_t fault = gpgme_signers_add(signer->gnupg.context, signer->key);
	if (fault == 0)
		fault = gpgme_set_pinentry_mode(signer->gnupg.context, GPGME_PINENTRY_MODE_DEFAULT);
	return fault == 0 || gnupg_fail(error, "cannot prepare GnuPG", fault);
}

static bool
can_look_for(const char *home, const char *name, struct error *error)
{
	if (name[0] == '\0')
		return FAIL(error, "the name of a key is empty");
	return home == NULL || access(home, R_OK | X_OK) == 0 ||
	       FAIL_ERRNO(error, "cannot use the GnuPG home %s", home);
}

struct gnupg_signer *
gnupg_signer_open(const char *home, const char *name, struct error *error)
{
	struct gnupg gnupg;

	if (!can_look_for(home, name, error) || !gnupg_open(&gnupg, home, TIME_LIMIT, error))
		return NULL;
	struct gnupg_signer *signer = memory_zeroed(1, sizeof(*signer));
	signer->gnupg = gnupg;
	if (prepare(signer, name, error))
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
	gnupg_close(&signer->gnupg);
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
	gpgme_sign_result_t result = gpgme_op_sign_result(signer->gnupg.context);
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
	struct buffer made = { 0 };
	struct gnupg_sink sink = { &made, MAX_SIGNATURE_SIZE };
	gpgme_data_t input = gnupg_input(data);
	gpgme_data_t output = gnupg_output(&sink);
	gpgme_error_t fault =
		gpgme_op_sign(signer->gnupg.context, input, output, GPGME_SIG_MODE_DETACH);

	gpgme_data_release(output);
	gpgme_data_release(input);
	bool ok = fault == 0 ? read_result(signer, buffer_bytes(&made), arena, signature, error)
	                     : gnupg_fail(error,
	                                  arena_format(arena, "GnuPG cannot sign with %s",
	                                               signer->key->fpr),
	                                  fault);
	buffer_free(&made);
	return ok;
}
