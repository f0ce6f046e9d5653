#include "signer.h"

#include <err.h>
#include <stdlib.h>

#include <openssl/cms.h>
#include <openssl/core_names.h>
#include <openssl/x509v3.h>

#include "base/digest.h"

enum {
	RSA_BITS = 2048,
	TAG_SIGNATURE = 2,
	TAG_PUBLIC_KEY = 6,
	TAG_USER_ID = 13,
};

#define LITERAL(text) ((struct bytes){ (const uint8_t *)(text), sizeof(text) - 1 })

struct signer {
	enum signer_kind kind;
	EVP_PKEY *key;
	X509 *certificate;
	uint8_t fingerprint[20];
};

static void
require(bool ok, const char *what)
{
	if (!ok)
		errx(2, "cannot %s", what);
}

void
bench_write_file(const char *folder, const char *name, struct bytes content)
{
	char *path = memory_format("%s/%s", folder, name);
	FILE *file = fopen(path, "w");

	if (file == NULL || fwrite(content.data, 1, content.size, file) != content.size ||
	    fclose(file) != 0)
		err(2, "%s", path);
	free(path);
}

static void
append_number(struct buffer *out, size_t number, int size)
{
	while (size-- > 0)
		buffer_append_byte(out, (uint8_t)(number >> (8 * size)));
}

static void
append_mpi(struct buffer *out, struct bytes number)
{
	while (number.size > 1 && number.data[0] == 0)
		number = bytes_tail(number, 1);
	append_number(out, number.size * 8 + 24 - (size_t)__builtin_clz(number.data[0] | 1U), 2);
	buffer_append(out, number);
}

static void
append_packet(struct buffer *out, uint8_t tag, struct bytes body)
{
	buffer_append_byte(out, (uint8_t)(0x81 | tag << 2));
	append_number(out, body.size, 2);
	buffer_append(out, body);
}

static void
append_primitive(struct buffer *out, const struct signer *signer, struct bytes hashed)
{
	struct digest digest = digest_of(hashed);
	bool rsa = signer->kind == SIGNER_RSA;
	struct bytes input = rsa ? hashed : digest_bytes(&digest);
	EVP_MD_CTX *context = EVP_MD_CTX_new();
	uint8_t value[RSA_BITS / 8];
	size_t size = sizeof(value);

	require(EVP_DigestSignInit(context, NULL, rsa ? EVP_sha256() : NULL, NULL, signer->key) ==
	                        1 &&
	                EVP_DigestSign(context, value, &size, input.data, input.size) == 1,
	        "sign");
	EVP_MD_CTX_free(context);
	buffer_append(out, bytes_head(digest_bytes(&digest), 2));
	append_mpi(out, (struct bytes){ value, rsa ? size : 32 });
	if (!rsa)
		append_mpi(out, (struct bytes){ value + 32, 32 });
}

/* A version 4 signature with SHA-256 (RFC 9580 section 5.2.3). */
static void
append_signature(struct buffer *out, const struct signer *signer, uint8_t type,
                 struct bytes content, uint32_t time)
{
	struct bytes flags = type == 0 ? LITERAL("") : LITERAL("\x02\x1b\x03");
	struct bytes fingerprint = { signer->fingerprint, sizeof(signer->fingerprint) };
	struct buffer body = { 0 };
	struct buffer hashed = { 0 };

	buffer_format(&body, "\x04%c%c\x08", type, signer->kind == SIGNER_RSA ? 1 : 22);
	append_number(&body, 6 + 23 + flags.size, 2);
	buffer_append(&body, LITERAL("\x05\x02"));
	append_number(&body, time, 4);
	buffer_append(&body, LITERAL("\x16\x21\x04"));
	buffer_append(&body, fingerprint);
	buffer_append(&body, flags);

	buffer_append(&hashed, content);
	buffer_append(&hashed, buffer_bytes(&body));
	buffer_append(&hashed, LITERAL("\x04\xff"));
	append_number(&hashed, body.size, 4);

	buffer_append(&body, LITERAL("\x00\x0a\x09\x10"));
	buffer_append(&body, bytes_tail(fingerprint, 12));
	append_primitive(&body, signer, buffer_bytes(&hashed));
	append_packet(out, TAG_SIGNATURE, buffer_bytes(&body));
	buffer_free(&body);
	buffer_free(&hashed);
}

static void
append_public_key(struct buffer *out, const struct signer *signer)
{
	uint8_t value[RSA_BITS / 8] = { 0x40 };
	BIGNUM *modulus = NULL;

	buffer_append_byte(out, 4);
	append_number(out, SIGNER_KEYS_MADE, 4);
	if (signer->kind == SIGNER_RSA) {
		require(EVP_PKEY_get_bn_param(signer->key, OSSL_PKEY_PARAM_RSA_N, &modulus) == 1,
		        "read a key");
		buffer_append_byte(out, 1);
		append_mpi(out, (struct bytes){ value, (size_t)BN_bn2bin(modulus, value) });
		append_mpi(out, LITERAL("\x01\x00\x01"));
		BN_free(modulus);
	} else {
		require(EVP_PKEY_get_raw_public_key(signer->key, value + 1, &(size_t){ 32 }) == 1,
		        "read a key");
		buffer_append(out, LITERAL("\x16\x09\x2b\x06\x01\x04\x01\xda\x47\x0f\x01"));
		append_mpi(out, (struct bytes){ value, 33 });
	}
}

static void
make_openpgp_certificate(struct signer *signer, const char *address, struct buffer *out)
{
	char *user_id = memory_format("<%s>", address);
	struct buffer key = { 0 };
	struct buffer hashed = { 0 };

	append_public_key(&key, signer);
	buffer_append_byte(&hashed, 0x99);
	append_number(&hashed, key.size, 2);
	buffer_append(&hashed, buffer_bytes(&key));
	require(EVP_Digest(hashed.data, hashed.size, signer->fingerprint, NULL, EVP_sha1(), NULL) ==
	                1,
	        "hash");
	buffer_append_byte(&hashed, 0xb4);
	append_number(&hashed, bytes_from_string(user_id).size, 4);
	buffer_append_string(&hashed, user_id);

	append_packet(out, TAG_PUBLIC_KEY, buffer_bytes(&key));
	append_packet(out, TAG_USER_ID, bytes_from_string(user_id));
	append_signature(out, signer, 0x13, buffer_bytes(&hashed), SIGNER_KEYS_MADE);
	buffer_free(&key);
	buffer_free(&hashed);
	free(user_id);
}

static void
add_extension(X509 *certificate, int name, const char *value)
{
	X509_EXTENSION *extension = X509V3_EXT_conf_nid(NULL, NULL, name, value);

	require(extension != NULL && X509_add_ext(certificate, extension, -1) == 1,
	        "add an extension");
	X509_EXTENSION_free(extension);
}

/* Without an ISSUER it is a CA's. */
static void
make_x509(struct signer *signer, const char *name, const struct signer *issuer)
{
	static long serial;
	X509 *certificate = signer->certificate = X509_new();
	char *alternative = memory_format("email:%s", name);

	X509_set_version(certificate, X509_VERSION_3);
	ASN1_INTEGER_set(X509_get_serialNumber(certificate), ++serial);
	ASN1_TIME_set(X509_getm_notBefore(certificate), SIGNER_KEYS_MADE);
	X509_time_adj_ex(X509_getm_notAfter(certificate), 365, 0, NULL);
	X509_NAME_add_entry_by_txt(X509_get_subject_name(certificate), "CN", MBSTRING_ASC,
	                           (const uint8_t *)name, -1, -1, 0);
	X509_set_pubkey(certificate, signer->key);
	add_extension(certificate, NID_key_usage,
	              issuer != NULL ? "digitalSignature" : "keyCertSign");
	if (issuer != NULL) {
		add_extension(certificate, NID_subject_alt_name, alternative);
		add_extension(certificate, NID_ext_key_usage, "emailProtection");
	} else {
		add_extension(certificate, NID_basic_constraints, "critical,CA:TRUE");
		issuer = signer;
	}
	X509_set_issuer_name(certificate, X509_get_subject_name(issuer->certificate));
	require(X509_sign(certificate, issuer->key, EVP_sha256()) > 0, "sign a certificate");
	free(alternative);
}

static EVP_PKEY *
make_rsa_key(void)
{
	return memory_check(EVP_PKEY_Q_keygen(NULL, NULL, "RSA", (size_t)RSA_BITS));
}

static const struct signer *
authority(const char *certs)
{
	static struct signer signer;
	uint8_t *der = NULL;

	if (signer.key == NULL) {
		signer.key = make_rsa_key();
		make_x509(&signer, "Benchmark CA", NULL);
		int size = i2d_X509(signer.certificate, &der);
		bench_write_file(certs, "ca.der", (struct bytes){ der, (size_t)size });
		OPENSSL_free(der);
	}
	return &signer;
}

struct signer *
signer_new(enum signer_kind kind, const char *address, const char *certs)
{
	struct signer *signer = memory_zeroed(1, sizeof(*signer));
	struct buffer certificate = { 0 };

	signer->kind = kind;
	signer->key = kind == SIGNER_ED25519
	                      ? memory_check(EVP_PKEY_Q_keygen(NULL, NULL, "ED25519"))
	                      : make_rsa_key();
	if (kind == SIGNER_SMIME) {
		make_x509(signer, address, authority(certs));
		return signer;
	}

	char *name = memory_format("%s.pgp", address);
	make_openpgp_certificate(signer, address, &certificate);
	bench_write_file(certs, name, buffer_bytes(&certificate));
	buffer_free(&certificate);
	free(name);
	return signer;
}

void
signer_sign(const struct signer *signer, struct bytes content, uint32_t time, struct buffer *out)
{
	if (signer->kind != SIGNER_SMIME) {
		append_signature(out, signer, 0, content, time);
		return;
	}

	BIO *input = BIO_new_mem_buf(content.data, (int)content.size);
	const unsigned int flags = CMS_DETACHED | CMS_BINARY | CMS_PARTIAL;
	CMS_ContentInfo *cms = CMS_sign(signer->certificate, signer->key, NULL, NULL, flags);
	ASN1_TIME *stated = memory_check(ASN1_TIME_set(NULL, time));
	uint8_t *der = NULL;

	require(cms != NULL, "add a CMS signer");
	/* Left alone, OpenSSL states the present, which is long after the message arrives. */
	CMS_SignerInfo *info = sk_CMS_SignerInfo_value(CMS_get0_SignerInfos(cms), 0);
	int added = CMS_signed_add1_attr_by_NID(info, NID_pkcs9_signingTime,
	                                        ASN1_STRING_type(stated), stated, -1);
	require(added == 1, "state the signing time");
	require(CMS_final(cms, input, NULL, flags) == 1, "sign with CMS");
	ASN1_TIME_free(stated);
	int size = i2d_CMS_ContentInfo(cms, &der);
	buffer_append(out, (struct bytes){ der, (size_t)size });
	OPENSSL_free(der);
	CMS_ContentInfo_free(cms);
	BIO_free(input);
}
