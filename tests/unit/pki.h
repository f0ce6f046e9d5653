/* Certificates, CRLs and CMS for tests, made by OpenSSL. All of it lives until pki_teardown. */
#ifndef TESTS_PKI_H
#define TESTS_PKI_H

#include <openssl/cms.h>
#include <openssl/x509v3.h>

#include "smime/smime.h"

#define PKI_DAY INT64_C(86400)
#define PKI_NOW INT64_C(1750000000)

struct pki_identity {
	EVP_PKEY *key;
	X509 *x509;
	struct bytes der;
};

/* What is left zero gets a sound value. An empty extension is left out. */
struct pki_terms {
	const char *name;
	const struct pki_identity *issuer; /* NULL: self-signed */
	bool authority;
	EVP_PKEY *key;
	const EVP_MD *digest;
	long serial;
	int64_t from, until;
	const char *subject_address;
	const char *basic_constraints, *usage, *extended_usage, *alternative_names,
		*name_constraints;
	const char *critical_unknown;
};

struct pki_signing {
	const struct pki_identity *signers[SMIME_MAX_SIGNERS + 1];
	const struct pki_identity *carried[SMIME_MAX_CERTIFICATES];
	const EVP_MD *digest;
	int64_t time;
	unsigned flags; /* CMS_DETACHED and the like */
	int content_type;
};

#define PKI_ISSUE(...) pki_issue((struct pki_terms){ __VA_ARGS__ })
#define PKI_SIGN(content, ...) pki_sign(content, &(struct pki_signing){ __VA_ARGS__ })
#define PKI_STORE(...) pki_store((struct bytes[]){ __VA_ARGS__, { 0 } })

extern struct arena pki_arena;
extern size_t pki_warning_count;
extern const char *pki_last_warning;

EVP_PKEY *pki_rsa_key(size_t bits);
const struct pki_identity *pki_issue(struct pki_terms terms);
struct bytes pki_crl(const struct pki_identity *issuer, const struct pki_identity *revoked,
                     int reason, int64_t time);
struct bytes pki_sign(struct bytes content, const struct pki_signing *signing);

/* Frees CMS. */
struct bytes pki_encode(CMS_ContentInfo *cms);

/* Frees the memory BIO, and returns what was in it. */
struct bytes pki_drain(BIO *bio);

/* A copy of BYTES with one bit changed. */
struct bytes pki_flip(struct bytes bytes, size_t offset);

/* FILES ends with an empty one. */
const struct smime_store *pki_store(const struct bytes *files);

int pki_teardown(void **state);

#endif
