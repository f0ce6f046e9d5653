/*
 * Finds a chain from a signer to a configured CA. We search, so that every chain is tried and every
 * name looked up is noted; OpenSSL then validates each (RFC 5280 section 6), apart from time.
 */
#include "base/timestamp.h"
#include "smime/check.h"

struct search {
	struct smime_check *check;
	struct smime_signer *signer; /* gets a fault once a chain reaches a CA and fails */
	const struct smime_certificate *chain[SMIME_MAX_CHAIN];
	size_t length;
	const struct smime_certificate *orphan; /* the first whose issuer was not found */
	bool cut_short;
};

static struct digest
question_about(const char *topic, const struct smime_certificate *const *chain, size_t length)
{
	struct digest_state *state = digest_start();

	digest_add(state, bytes_from_string(topic));
	for (size_t i = 0; i < length; i++)
		digest_add(state, digest_bytes(&chain[i]->fingerprint));
	return digest_finish(state);
}

static int
openssl_validate(const struct search *search)
{
	X509_STORE_CTX *context = memory_check(X509_STORE_CTX_new());
	STACK_OF(X509) *anchor = memory_check(sk_X509_new_reserve(NULL, 1));
	STACK_OF(X509) *between = memory_check(sk_X509_new_reserve(NULL, SMIME_MAX_CHAIN));
	int fault = X509_V_ERR_UNSPECIFIED;

	sk_X509_push(anchor, search->chain[search->length - 1]->x509);
	for (size_t i = 1; i + 1 < search->length; i++)
		sk_X509_push(between, search->chain[i]->x509);
	if (X509_STORE_CTX_init(context, NULL, search->chain[0]->x509, between) == 1) {
		X509_STORE_CTX_set0_trusted_stack(context, anchor);
		X509_STORE_CTX_set_flags(context,
		                         X509_V_FLAG_PARTIAL_CHAIN | X509_V_FLAG_NO_CHECK_TIME);
		if (X509_verify_cert(context) == 1)
			fault = X509_V_OK;
		else if (X509_STORE_CTX_get_error(context) != X509_V_OK)
			fault = X509_STORE_CTX_get_error(context);
		/* A short cut would have left out some CA's constraints. */
		if (fault == X509_V_OK &&
		    sk_X509_num(X509_STORE_CTX_get0_chain(context)) != (int)search->length)
			fault = X509_V_ERR_PATH_LOOP;
	}
	X509_STORE_CTX_free(context);
	sk_X509_free(between);
	sk_X509_free(anchor);
	return fault;
}

static bool
is_well_formed(const struct search *search, struct smime_signer *signer)
{
	struct smime_cache *cache = search->check->store->cache;
	struct digest question = question_about("path", search->chain, search->length);
	int fault;

	if (!smime_cache_recall(cache, &question, &fault)) {
		fault = openssl_validate(search);
		smime_cache_remember(cache, &question, fault);
	}
	bool name =
		fault == X509_V_ERR_PERMITTED_VIOLATION || fault == X509_V_ERR_EXCLUDED_VIOLATION;
	return fault == X509_V_OK ||
	       smime_check_fail(search->check, signer, name ? "address-mismatch" : "key-usage",
	                        "the chain of %s is not valid: %s",
	                        smime_check_subject(search->check, search->chain[0]),
	                        X509_verify_cert_error_string(fault));
}

/* RFC 8550 sections 4.4.2 and 4.4.4. An absent extension reads as all bits set. */
static bool
is_for_mail(struct smime_check *check, struct smime_signer *signer,
            const struct smime_certificate *certificate, bool signs)
{
	X509 *x509 = certificate->x509;

	if ((X509_get_extended_key_usage(x509) & (XKU_SMIME | XKU_ANYEKU)) != 0 &&
	    (!signs ||
	     (X509_get_key_usage(x509) & (KU_DIGITAL_SIGNATURE | KU_NON_REPUDIATION)) != 0))
		return true;
	return smime_check_fail(check, signer, "key-usage",
	                        "the certificate of %s is not for signing mail",
	                        smime_check_subject(check, certificate));
}

static bool
is_current(struct smime_check *check, struct smime_signer *signer,
           const struct smime_certificate *certificate)
{
	bool early = signer->signed_at < certificate->not_before;

	if (!early && signer->signed_at <= certificate->not_after)
		return true;
	return smime_check_fail(
		check, signer, "key-expired", "the certificate of %s %s %s; the signature is of %s",
		smime_check_subject(check, certificate),
		early ? "is valid only from" : "expired at",
		timestamp_format(early ? certificate->not_before : certificate->not_after).text,
		timestamp_format(signer->signed_at).text);
}

static bool
link_holds(const struct search *search, struct smime_signer *signer, size_t at)
{
	struct smime_check *check = search->check;
	const struct smime_certificate *certificate = search->chain[at];
	bool top = at + 1 == search->length;
	const struct smime_certificate *issuer = !top ? search->chain[at + 1]
	                                         : certificate->is_self_signed ? certificate
	                                                                       : NULL;

	/* The signature on the top certificate is not what makes it trusted. */
	return smime_check_strength(check, signer, certificate->key_strength,
	                            "a key in the chain") &&
	       (top || smime_check_strength(check, signer, certificate->signature_strength,
	                                    "the digest over a certificate in the chain")) &&
	       is_for_mail(check, signer, certificate, at == 0) &&
	       smime_not_revoked(check, signer, certificate, issuer) &&
	       is_current(check, signer, certificate);
}

/*
 * OpenSSL compares an international address with a constraint in one spelling only, which is safe
 * for what is permitted but lets other spellings slip past what is excluded.
 */
static bool
excludes_addresses(const struct search *search)
{
	bool excludes = false;

	for (size_t i = 1; i < search->length; i++) {
		NAME_CONSTRAINTS *constraints =
			X509_get_ext_d2i(search->chain[i]->x509, NID_name_constraints, NULL, NULL);
		if (constraints == NULL)
			continue;
		for (int j = 0; j < sk_GENERAL_SUBTREE_num(constraints->excludedSubtrees); j++)
			if (sk_GENERAL_SUBTREE_value(constraints->excludedSubtrees, j)
			            ->base->type == GEN_EMAIL)
				excludes = true;
		NAME_CONSTRAINTS_free(constraints);
	}
	return excludes;
}

static bool
has_address(const struct search *search, struct smime_signer *signer)
{
	signer->addresses =
		smime_certificate_addresses(search->chain[0], !excludes_addresses(search),
	                                    search->check->arena, &signer->address_count);
	return signer->address_count > 0 ||
	       smime_check_fail(search->check, signer, "address-mismatch",
	                        "the certificate of %s has no e-mail address",
	                        smime_check_subject(search->check, search->chain[0]));
}

static struct bytes
chain_pem(const struct search *search)
{
	struct buffer pem = { 0 };

	for (size_t i = 0; i < search->length; i++)
		smime_certificate_append_pem(&pem, search->chain[i]);
	arena_adopt(search->check->arena, pem.data);
	return buffer_bytes(&pem);
}

/* Judges a chain whose last certificate is configured. */
static bool
judge(struct search *search)
{
	struct smime_signer attempt = *search->signer;
	bool holds = true;

	attempt.code = attempt.detail = NULL;
	for (size_t i = 0; holds && i < search->length; i++)
		holds = link_holds(search, &attempt, i);
	holds = holds && is_well_formed(search, &attempt) && has_address(search, &attempt);
	if (holds && search->check->request->want_chain)
		attempt.chain = chain_pem(search);
	if (search->signer->code == NULL || smime_check_supersedes(&attempt))
		*search->signer = attempt;
	return holds;
}

static bool
in_chain(const struct search *search, const struct smime_certificate *certificate)
{
	for (size_t i = 0; i < search->length; i++)
		if (digest_equal(&search->chain[i]->fingerprint, &certificate->fingerprint))
			return true;
	return false;
}

/* Whether ISSUER is a CA that signed the last certificate so far. */
static bool
comes_next(struct search *search, const struct smime_certificate *issuer)
{
	const struct smime_certificate *pair[] = { search->chain[search->length - 1], issuer };
	struct smime_cache *cache = search->check->store->cache;
	int issued;

	if (issuer == NULL || !issuer->is_authority || in_chain(search, issuer) ||
	    X509_check_issued(issuer->x509, pair[0]->x509) != X509_V_OK)
		return false;
	if (search->length == SMIME_MAX_CHAIN || issuer->key_strength == SMIME_OVERSIZED ||
	    !smime_check_step(search->check)) {
		search->cut_short = true;
		return false;
	}
	struct digest question = question_about("link", pair, COUNT_OF(pair));
	if (!smime_cache_recall(cache, &question, &issued)) {
		issued = X509_verify(pair[0]->x509, X509_get0_pubkey(issuer->x509)) == 1;
		smime_cache_remember(cache, &question, issued);
	}
	return issued;
}

static bool climb(struct search *search, const struct smime_certificate *certificate,
                  bool configured);

/* Goes on from the last certificate, by way of each of its issuers. */
static bool
extend(struct search *search, bool configured)
{
	struct smime_check *check = search->check;
	const struct smime_certificate *last = search->chain[search->length - 1];
	struct smime_entries known = smime_check_find(check, last->issuer_tag);
	bool continued = false;

	if (configured && last->is_self_signed)
		return judge(search);
	for (size_t i = 0; i < known.count; i++) {
		const struct smime_certificate *issuer = known.items[i].object->certificate;
		if (search->length == 1 && last->is_self_signed && issuer != NULL &&
		    in_chain(search, issuer))
			return judge(search);
		if (comes_next(search, issuer)) {
			continued = true;
			if (climb(search, issuer, true))
				return true;
		}
	}
	/* A configured CA ends the chain unless its issuer is configured too, and so has a say. */
	if (configured)
		return !continued && !search->cut_short && judge(search);

	for (size_t i = 0; i < check->carried_count; i++)
		if (comes_next(search, check->carried[i]) &&
		    climb(search, check->carried[i], false))
			return true;
	if (search->orphan == NULL)
		search->orphan = last;
	return false;
}

static bool
climb(struct search *search, const struct smime_certificate *certificate, bool configured)
{
	search->chain[search->length++] = certificate;
	bool holds = extend(search, configured);
	search->length--;
	return holds;
}

bool
smime_chain_holds(struct smime_check *check, struct smime_signer *signer,
                  const struct smime_certificate *certificate)
{
	struct search search = { .check = check, .signer = signer };

	if (climb(&search, certificate, false))
		return true;
	if (signer->code != NULL)
		return false;
	if (search.cut_short || search.orphan == NULL)
		return smime_check_fail(
			check, signer, "limit",
			"the chain is over %d certificates, %d steps or %d key bits",
			SMIME_MAX_CHAIN, SMIME_MAX_CHAIN_STEPS, SMIME_MAX_KEY_BITS);
	smime_check_note_missing(check, search.orphan->issuer_tag, signer->fingerprint);
	return smime_check_fail(
		check, signer, "unknown-key", "certificate %s of %s needs the CA %s",
		signer->fingerprint, smime_check_subject(check, certificate),
		smime_name_text(X509_get_issuer_name(search.orphan->x509), check->arena));
}
