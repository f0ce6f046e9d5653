/* The outer structure of CMS (RFC 5652), as views into its bytes. */
#ifndef SMIME_CONTAINER_H
#define SMIME_CONTAINER_H

#include <openssl/cms.h>

#include "smime/ber.h"

struct smime_signed_data {
	bool is_data; /* the content type is id-data */
	bool has_content;
	struct ber content;
	struct bytes certificates; /* these three are runs of elements */
	struct bytes crls;
	struct bytes signers;
};

/* False unless CMS is signed-data. The content may be filled in even then. */
bool smime_split_signed_data(struct bytes cms, struct smime_signed_data *parts);

/*
 * Signed-data with SIGNER and nothing else, or NULL. OpenSSL 3.0 takes far longer to decode a
 * certificate than to check a signature, so certificates go through the cache instead.
 */
CMS_ContentInfo *smime_decode_signer(struct bytes signer);

/* The size of encrypted CMS without its ciphertext. */
size_t smime_envelope_overhead(struct bytes cms);

#endif
