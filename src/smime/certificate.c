#include "smime/certificate.h"

#include <stdlib.h>

#include "base/text.h"
#include "base/timestamp.h"
#include "smime/pem.h"
#include "smime/smime.h"

enum {
	STRONG_MODULUS_BITS = 2048,
	LEGACY_MODULUS_BITS = 1024,
	STRONG_CURVE_BITS = 224,
	LEGACY_CURVE_BITS = 160,
};

struct bytes
smime_string_bytes(const ASN1_STRING *string)
{
	return (struct bytes){ ASN1_STRING_get0_data(string), (size_t)ASN1_STRING_length(string) };
}

uint32_t
smime_name_hash(const X509_NAME *name)
{
	return (uint32_t)X509_NAME_hash_ex(name, NULL, NULL, NULL);
}

uint64_t
smime_tag(enum smime_tag_kind kind, uint32_t name, const ASN1_STRING *value)
{
	struct buffer text = { 0 };

	buffer_format(&text, "x509 %d %08x ", (int)kind, (unsigned)name);
	if (value != NULL)
		buffer_append(&text, smime_string_bytes(value));
	uint64_t tag = digest_short(buffer_bytes(&text));
	buffer_free(&text);
	return tag;
}

bool
smime_read_time(const ASN1_TIME *time, int64_t *seconds)
{
	struct tm fields;

	/* OpenSSL would take NULL for the present. */
	return time != NULL && ASN1_TIME_to_tm(time, &fields) == 1 &&
	       timestamp_from_fields(fields.tm_year + 1900, fields.tm_mon + 1, fields.tm_mday,
	                             fields.tm_hour, fields.tm_min, fields.tm_sec, seconds);
}

enum smime_strength
smime_digest_strength(int digest)
{
	switch (digest) {
	case NID_sha224:
	case NID_sha256:
	case NID_sha384:
	case NID_sha512:
	case NID_sha512_224:
	case NID_sha512_256:
	case NID_sha3_224:
	case NID_sha3_256:
	case NID_sha3_384:
	case NID_sha3_512:
		return SMIME_STRONG;
	case NID_sha1:
		return SMIME_LEGACY;
	default:
		return SMIME_BROKEN;
	}
}

static enum smime_strength
size_strength(int bits, int strong, int legacy)
{
	if (bits > SMIME_MAX_KEY_BITS)
		return SMIME_OVERSIZED;
	return bits >= strong ? SMIME_STRONG : bits >= legacy ? SMIME_LEGACY : SMIME_BROKEN;
}

static enum smime_strength
key_strength(const EVP_PKEY *key)
{
	switch (key != NULL ? EVP_PKEY_get_base_id(key) : NID_undef) {
	case EVP_PKEY_RSA:
	case EVP_PKEY_RSA_PSS:
	case EVP_PKEY_DSA:
		return size_strength(EVP_PKEY_get_bits(key), STRONG_MODULUS_BITS,
		                     LEGACY_MODULUS_BITS);
	case EVP_PKEY_EC:
		return size_strength(EVP_PKEY_get_bits(key), STRONG_CURVE_BITS, LEGACY_CURVE_BITS);
	case EVP_PKEY_ED25519:
	case EVP_PKEY_ED448:
		return SMIME_STRONG;
	default:
		return SMIME_BROKEN;
	}
}

static enum smime_strength
signature_strength(X509 *x509)
{
	int digest;
	int algorithm;

	if (X509_get_signature_info(x509, &digest, &algorithm, NULL, NULL) != 1)
		return SMIME_BROKEN;
	if (algorithm == NID_ED25519 || algorithm == NID_ED448)
		return SMIME_STRONG;
	return smime_digest_strength(digest);
}

static bool
examine(struct smime_certificate *certificate)
{
	X509 *x509 = certificate->x509;

	/* This also fills OpenSSL's lazy cache of extensions, before other threads see it. */
	uint32_t flags = X509_get_extension_flags(x509);
	if ((flags & EXFLAG_INVALID) != 0 ||
	    X509_digest(x509, EVP_sha256(), certificate->fingerprint.octets, NULL) != 1 ||
	    !smime_read_time(X509_get0_notBefore(x509), &certificate->not_before) ||
	    !smime_read_time(X509_get0_notAfter(x509), &certificate->not_after))
		return false;

	certificate->is_self_signed = (flags & EXFLAG_SS) != 0;
	/* Only a root may be a CA by older signs than basicConstraints. */
	int authority = X509_check_ca(x509);
	certificate->is_authority =
		authority == 1 || (authority != 0 && certificate->is_self_signed);
	certificate->key_strength = key_strength(X509_get0_pubkey(x509));
	certificate->signature_strength = signature_strength(x509);

	uint32_t issuer = smime_name_hash(X509_get_issuer_name(x509));
	certificate->issuer_tag = smime_tag(SMIME_TAG_AUTHORITY, issuer, NULL);
	certificate->revocation_tag =
		smime_tag(SMIME_TAG_REVOCATION, issuer, X509_get0_serialNumber(x509));
	return true;
}

struct smime_certificate *
smime_certificate_decode(struct bytes der)
{
	if (der.size == 0 || der.size > SMIME_MAX_CERTIFICATE_SIZE)
		return NULL;

	struct smime_certificate *certificate = memory_zeroed(1, sizeof(*certificate));
	atomic_init(&certificate->references, 1);
	certificate->x509 = d2i_X509(NULL, &der.data, (long)der.size);
	if (certificate->x509 != NULL && examine(certificate))
		return certificate;
	smime_certificate_release(certificate);
	return NULL;
}

struct smime_certificate *
smime_certificate_hold(struct smime_certificate *certificate)
{
	atomic_fetch_add(&certificate->references, 1);
	return certificate;
}

void
smime_certificate_release(struct smime_certificate *certificate)
{
	if (certificate == NULL || atomic_fetch_sub(&certificate->references, 1) > 1)
		return;
	X509_free(certificate->x509);
	free(certificate);
}

/* Name constraints were checked on the whole string, so it must not read as another one later. */
static bool
is_plain_address(const ASN1_STRING *string, bool international)
{
	struct bytes address = smime_string_bytes(string);
	size_t at_signs = 0;

	for (size_t i = 0; i < address.size; i++) {
		uint8_t byte = address.data[i];
		if (byte <= ' ' || byte == 0x7f || (byte > 0x7f && !international))
			return false;
		at_signs += byte == '@';
	}
	return at_signs == 1 && text_is_utf8(address);
}

struct address_list {
	struct arena *arena;
	const char **items;
	size_t count;
};

static void
add_address(struct address_list *list, const ASN1_STRING *address, bool international)
{
	if (!is_plain_address(address, international))
		return;
	list->items = arena_grow(list->arena, list->items, list->count, sizeof(*list->items));
	list->items[list->count++] = arena_copy_string(list->arena, smime_string_bytes(address));
}

/* Returns whether subjectAltName names any mailbox, usable or not. */
static bool
add_alternative_addresses(struct address_list *list, const X509 *x509, bool international)
{
	GENERAL_NAMES *names = X509_get_ext_d2i(x509, NID_subject_alt_name, NULL, NULL);
	bool found = false;

	for (int i = 0; i < sk_GENERAL_NAME_num(names); i++) {
		const GENERAL_NAME *name = sk_GENERAL_NAME_value(names, i);
		if (name->type == GEN_EMAIL) {
			found = true;
			add_address(list, name->d.rfc822Name, false);
		} else if (name->type == GEN_OTHERNAME &&
		           OBJ_obj2nid(name->d.otherName->type_id) == NID_id_on_SmtpUTF8Mailbox) {
			const ASN1_TYPE *value = name->d.otherName->value;
			found = true;
			if (international && value->type == V_ASN1_UTF8STRING)
				add_address(list, value->value.utf8string, true);
		}
	}
	GENERAL_NAMES_free(names);
	return found;
}

const char **
smime_certificate_addresses(const struct smime_certificate *certificate, bool international,
                            struct arena *arena, size_t *count)
{
	struct address_list list = { .arena = arena };

	if (!add_alternative_addresses(&list, certificate->x509, international)) {
		const X509_NAME *subject = X509_get_subject_name(certificate->x509);
		int at = -1;
		while ((at = X509_NAME_get_index_by_NID(subject, NID_pkcs9_emailAddress, at)) >= 0)
			add_address(&list,
			            X509_NAME_ENTRY_get_data(X509_NAME_get_entry(subject, at)),
			            false);
	}
	*count = list.count;
	return list.items;
}

void
smime_certificate_append_pem(struct buffer *out, const struct smime_certificate *certificate)
{
	uint8_t *der = NULL;
	int size = i2d_X509(certificate->x509, &der);

	smime_pem_append(out, "CERTIFICATE", (struct bytes){ memory_check(der), (size_t)size });
	OPENSSL_free(der);
}

const char *
smime_name_text(const X509_NAME *name, struct arena *arena)
{
	BIO *printed = memory_check(BIO_new(BIO_s_mem()));
	struct buffer valid = { 0 };
	char *data = NULL;

	X509_NAME_print_ex(printed, name, 0,
	                   XN_FLAG_SEP_CPLUS_SPC | ASN1_STRFLGS_UTF8_CONVERT |
	                           ASN1_STRFLGS_ESC_CTRL);
	size_t size = (size_t)BIO_get_mem_data(printed, &data);
	text_append_valid(&valid, (struct bytes){ (const uint8_t *)data, size });
	const char *text = arena_copy_string(arena, buffer_bytes(&valid));
	buffer_free(&valid);
	BIO_free(printed);
	return text;
}

const char *
smime_hex_text(struct bytes bytes, struct arena *arena)
{
	char *text = arena_allocate(arena, 2 * bytes.size + 1, 1);

	text_hex(text, bytes, true);
	return text;
}
