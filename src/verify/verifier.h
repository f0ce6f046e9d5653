/* What a verifier is made of. Whoever fills it in owns the parts. */
#ifndef VERIFY_VERIFIER_H
#define VERIFY_VERIFIER_H

#include "base/error.h"
#include "openpgp/openpgp.h"
#include "smime/smime.h"
#include "verify/verify.h"

struct verifier {
	struct verify_policy policy;
	struct openpgp_keyring *keyring;
	struct smime_store *smime_store;
	struct smime_keys *smime_keys; /* or NULL */

	/* Appends the packets inside an OpenPGP message's encryption. NULL if there are no secret
	 * keys. */
	bool (*unwrap)(const void *context, struct bytes packets, size_t max_size,
	               struct buffer *out, struct error *error);
	const void *unwrap_context;
	uint64_t openpgp_secrets; /* a digest of which secret keys there are */
};

#endif
