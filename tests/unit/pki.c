#include "pki.h"

#include "unit.h"

struct arena pki_arena;
size_t pki_warning_count;
const char *pki_last_warning;

static struct owned {
	struct owned *next;
	EVP_PKEY *key;
	X509 *x509;
	struct smime_store *store;
} * owned;

static struct owned *
own(struct owned item)
{
	item.next = owned;
	owned = arena_allocate(&pki_arena, 1, sizeof(item));
	*owned = item;
	return owned;
}

int
pki_teardown(void **state)
{
	(void)state;
	for (; owned != NULL; owned = owned->next) {
		EVP_PKEY_free(owned->key);
		X509_free(owned->x509);
		smime_store_free(owned->store);
	}
	arena_free(&pki_arena);
	pki_warning_count = 0;
	return 0;
}

struct bytes
pki_drain(BIO *bio)
{
	char *data = NULL;
	size_t size = (size_t)BIO_get_mem_data(bio, &data);
	struct bytes copy = arena_copy(&pki_arena, (struct bytes){ (const uint8_t *)data, size });

	BIO_free(bio);
	return copy;
}

struct bytes
pki_flip(struct bytes bytes, size_t offset)
{
	char *copy = arena_copy_string(&pki_arena, bytes);

	copy[offset] ^= 1;
	return (struct bytes){ (const uint8_t *)copy, bytes.size };
}

EVP_PKEY *
pki_rsa_key(size_t bits)
{
	return own((struct owned){ .key = EVP_RSA_gen(bits) })->key;
}

static void
extend(X509 *x509, X509 *issuer, const char *name, const char *value, const char *fallback)
{
	X509V3_CTX context;

	value = value != NULL ? value : fallback;
	if (*value == '\0')
		return;
	X509V3_set_ctx(&context, issuer, x509, NULL, NULL, 0);
	X509_EXTENSION *extension = X509V3_EXT_nconf(NULL, &context, name, value);
	assert_non_null(extension);
	X509_add_ext(x509, extension, -1);
	X509_EXTENSION_free(extension);
}

static void
add_extensions(X509 *x509, X509 *issuer, const struct pki_terms *terms)
{
	bool ca = terms->authority;

	extend(x509, issuer, "subjectKeyIdentifier", NULL, "hash");
	extend(x509, issuer, "basicConstraints", terms->basic_constraints,
	       ca ? "CA:TRUE" : "CA:FALSE");
	extend(x509, issuer, "keyUsage", terms->usage,
	       ca ? "keyCertSign,cRLSign" : "digitalSignature");
	extend(x509, issuer, "extendedKeyUsage", terms->extended_usage,
	       ca ? "" : "emailProtection");
	extend(x509, issuer, "subjectAltName", terms->alternative_names,
	       ca ? "" : "email:depot@example.org");
	extend(x509, issuer, "nameConstraints", terms->name_constraints, "");
	extend(x509, issuer, "2.999.1", terms->critical_unknown, "");
}

static void
add_name(X509 *x509, const char *field, const char *value)
{
	if (value != NULL)
		X509_NAME_add_entry_by_txt(X509_get_subject_name(x509), field, MBSTRING_UTF8,
		                           (const uint8_t *)value, -1, -1, 0);
}

const struct pki_identity *
pki_issue(struct pki_terms terms)
{
	static long serial = 100;
	struct pki_identity *made = arena_allocate(&pki_arena, 1, sizeof(*made));
	const struct pki_identity *issuer = terms.issuer != NULL ? terms.issuer : made;
	X509 *x509 = made->x509 = own((struct owned){ .x509 = X509_new() })->x509;

	made->key = terms.key ? terms.key : own((struct owned){ .key = EVP_EC_gen("P-256") })->key;
	X509_set_version(x509, X509_VERSION_3);
	ASN1_INTEGER_set(X509_get_serialNumber(x509), terms.serial ? terms.serial : ++serial);
	add_name(x509, "CN", terms.name ? terms.name : "Depot");
	add_name(x509, "emailAddress", terms.subject_address);
	X509_set_issuer_name(x509, X509_get_subject_name(issuer->x509));
	ASN1_TIME_set(X509_getm_notBefore(x509), terms.from ? terms.from : PKI_NOW - 900 * PKI_DAY);
	ASN1_TIME_set(X509_getm_notAfter(x509), terms.until ? terms.until : PKI_NOW + 90 * PKI_DAY);
	X509_set_pubkey(x509, made->key);
	add_extensions(x509, issuer->x509, &terms);
	assert_true(X509_sign(x509, issuer->key, terms.digest ? terms.digest : EVP_sha256()) > 0);

	BIO *der = BIO_new(BIO_s_mem());
	i2d_X509_bio(der, x509);
	made->der = pki_drain(der);
	return made;
}

struct bytes
pki_crl(const struct pki_identity *issuer, const struct pki_identity *revoked, int reason,
        int64_t time)
{
	X509_CRL *crl = X509_CRL_new();
	X509_REVOKED *entry = X509_REVOKED_new();
	ASN1_TIME *date = ASN1_TIME_set(NULL, time);
	ASN1_ENUMERATED *code = ASN1_ENUMERATED_new();
	BIO *der = BIO_new(BIO_s_mem());

	X509_REVOKED_set_serialNumber(entry, X509_get_serialNumber(revoked->x509));
	X509_REVOKED_set_revocationDate(entry, date);
	ASN1_ENUMERATED_set(code, reason);
	if (reason != CRL_REASON_NONE)
		X509_REVOKED_add1_ext_i2d(entry, NID_crl_reason, code, 0, 0);
	X509_CRL_set_version(crl, X509_CRL_VERSION_2);
	X509_CRL_set_issuer_name(crl, X509_get_subject_name(issuer->x509));
	X509_CRL_set1_lastUpdate(crl, date);
	X509_CRL_set1_nextUpdate(crl, date);
	X509_CRL_add0_revoked(crl, entry);
	assert_true(X509_CRL_sign(crl, issuer->key, EVP_sha256()) > 0);
	i2d_X509_CRL_bio(der, crl);
	ASN1_ENUMERATED_free(code);
	ASN1_TIME_free(date);
	X509_CRL_free(crl);
	return pki_drain(der);
}

struct bytes
pki_encode(CMS_ContentInfo *cms)
{
	BIO *der = BIO_new(BIO_s_mem());

	assert_int_equal(i2d_CMS_bio(der, cms), 1);
	CMS_ContentInfo_free(cms);
	return pki_drain(der);
}

static void
add_signer(CMS_ContentInfo *cms, const struct pki_identity *signer,
           const struct pki_signing *signing)
{
	CMS_SignerInfo *info = CMS_add1_signer(cms, signer->x509, signer->key,
	                                       signing->digest ? signing->digest : EVP_sha256(),
	                                       signing->flags | CMS_NOSMIMECAP);
	ASN1_TIME *time = ASN1_TIME_set(NULL, signing->time ? signing->time : PKI_NOW);

	assert_non_null(info);
	if ((signing->flags & CMS_NOATTR) == 0)
		CMS_signed_add1_attr_by_NID(info, NID_pkcs9_signingTime, time->type, time, -1);
	ASN1_TIME_free(time);
}

struct bytes
pki_sign(struct bytes content, const struct pki_signing *signing)
{
	CMS_ContentInfo *cms = CMS_sign(NULL, NULL, NULL, NULL, signing->flags | CMS_PARTIAL);
	BIO *input = BIO_new_mem_buf(content.data, (int)content.size);

	if (signing->content_type != 0)
		CMS_set1_eContentType(cms, OBJ_nid2obj(signing->content_type));
	for (size_t i = 0; i < COUNT_OF(signing->signers) && signing->signers[i] != NULL; i++)
		add_signer(cms, signing->signers[i], signing);
	for (size_t i = 0; i < COUNT_OF(signing->carried) && signing->carried[i] != NULL; i++)
		CMS_add1_cert(cms, signing->carried[i]->x509);
	if (signing->signers[0] != NULL)
		assert_int_equal(CMS_final(cms, input, NULL, CMS_BINARY), 1);
	BIO_free(input);
	return pki_encode(cms);
}

static void
note_warning(void *context, const char *text)
{
	(void)context;
	pki_warning_count++;
	pki_last_warning = arena_format(&pki_arena, "%s", text);
}

const struct smime_store *
pki_store(const struct bytes *files)
{
	struct smime_store *store = own((struct owned){ .store = smime_store_new() })->store;

	for (; files->size > 0; files++)
		smime_store_add(store, *files, "file", note_warning, NULL);
	smime_store_finish(store);
	return store;
}
