#include "audit/stock.h"

#include <inttypes.h>

#include <openssl/cms.h>
#include <openssl/err.h>
#include <openssl/pem.h>

#include "openpgp/packet.h"
#include "openpgp/signature.h"

enum {
	HASH_SHA3_256 = 12,
	HASH_SHA3_512 = 14
};

struct stock_names
stock_names(struct arena *arena, const struct verdict_evidence *evidence, size_t number)
{
	bool smime = evidence->layer == LAYER_SMIME_SIGNED;
	const char *cms = evidence->detached ? "p7s" : "p7m";

	return (struct stock_names){
		arena_format(arena, "signed-%zu.bin", number),
		arena_format(arena, "signature-%zu.%s", number, smime ? cms : "sig"),
		arena_format(arena, "certificate-%zu.%s", number, smime ? "pem" : "gpg"),
	};
}

/* The certificate's own signatures count too: without them gpgv takes none of its keys. */
static const char *
find_gpgv_obstacle(struct bytes packets)
{
	struct reader reader = { .rest = packets };
	struct signature signature;
	struct packet packet;

	while (packet_next(&reader, &packet)) {
		if (packet.tag != PACKET_SIGNATURE || !signature_parse(&signature, packet.body))
			continue;
		if (signature.version != 4)
			return "GnuPG does not read OpenPGP version 6";
		if (signature.algorithm == ALGORITHM_ED25519 ||
		    signature.algorithm == ALGORITHM_ED448)
			return "GnuPG does not read Ed25519 or Ed448 as RFC 9580 encodes them";
		if (signature.hash_algorithm == HASH_SHA3_256 ||
		    signature.hash_algorithm == HASH_SHA3_512)
			return "GnuPG does not check SHA-3 signatures";
	}
	return NULL;
}

static const char *
append_gpgv(struct buffer *out, const struct verdict_evidence *evidence,
            const struct stock_names *names)
{
	const char *obstacle = find_gpgv_obstacle(evidence->signature);

	if (obstacle == NULL)
		obstacle = find_gpgv_obstacle(evidence->certificate);
	if (obstacle == NULL)
		buffer_format(out, "gpgv --keyring ./%s %s %s", names->certificate,
		              names->signature, names->signed_bytes);
	return obstacle;
}

struct chain_facts {
	bool edwards; /* the signer's key */
	bool ends_at_root;
};

static struct chain_facts
read_chain(struct bytes pem)
{
	BIO *input = memory_check(BIO_new_mem_buf(pem.data, (int)pem.size));
	struct chain_facts facts = { 0 };
	X509 *certificate;

	for (bool first = true; (certificate = PEM_read_bio_X509(input, NULL, NULL, NULL)) != NULL;
	     first = false) {
		int type = EVP_PKEY_get_base_id(X509_get0_pubkey(certificate));

		facts.edwards |= first && (type == EVP_PKEY_ED25519 || type == EVP_PKEY_ED448);
		facts.ends_at_root = X509_self_signed(certificate, 0) == 1;
		X509_free(certificate);
	}
	BIO_free(input);
	ERR_clear_error();
	return facts;
}

static int
count_signers(struct bytes der)
{
	const uint8_t *at = der.data;
	CMS_ContentInfo *cms = d2i_CMS_ContentInfo(NULL, &at, (long)der.size);
	int count = cms != NULL ? sk_CMS_SignerInfo_num(CMS_get0_SignerInfos(cms)) : 0;

	CMS_ContentInfo_free(cms);
	return count;
}

static const char *
append_openssl(struct buffer *out, const struct verdict_evidence *evidence,
               const struct stock_names *names, int64_t signed_at)
{
	struct chain_facts chain = read_chain(evidence->certificate);

	if (chain.edwards)
		return "OpenSSL 3 does not check Ed25519 or Ed448 in CMS";
	if (count_signers(evidence->signature) != 1)
		return "openssl cannot check one of several signers alone";
	buffer_format(out,
	              "openssl cms -verify -binary -inform DER -in %s -nointern -certfile %s"
	              " -CAfile %s -no-CApath -no-CAstore%s -attime %" PRId64,
	              names->signature, names->certificate, names->certificate,
	              chain.ends_at_root ? "" : " -partial_chain", signed_at);
	/* openssl prints the content even when it fails, so a pipe would hide the failure. */
	if (evidence->detached)
		buffer_format(out, " -content %s -out /dev/null", names->signed_bytes);
	else
		buffer_format(out,
		              " -out /dev/null && openssl cms -verify -noverify -binary"
		              " -inform DER -in %s -certfile %s 2>/dev/null | cmp - %s",
		              names->signature, names->certificate, names->signed_bytes);
	return NULL;
}

const char *
stock_append_command(struct buffer *out, const struct verdict_evidence *evidence,
                     const struct stock_names *names, int64_t signed_at)
{
	return evidence->layer == LAYER_SMIME_SIGNED
	               ? append_openssl(out, evidence, names, signed_at)
	               : append_gpgv(out, evidence, names);
}
