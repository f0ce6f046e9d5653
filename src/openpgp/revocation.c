/*
 * Finding what is revoked. A revocation needs only to be genuine: neither a weak hash, nor a flaw,
 * nor standing in the wrong place keeps a key alive.
 */
#include "openpgp/binding.h"
#include "openpgp/keyring.h"

static bool
names_revoker(const struct signature *binding, const struct key *revoker)
{
	struct reader area = { .rest = binding->hashed_area };

	for (struct bytes fingerprint; signature_next_revoker(&area, &fingerprint);) {
		if (bytes_equal(fingerprint, key_fingerprint(revoker)))
			return true;
	}
	return false;
}

/* Section 5.2.3.23. A later self-signature cannot take the appointment back. */
static bool
has_appointed(struct certificate *certificate, const struct key *revoker)
{
	struct signature binding;

	for (size_t i = 0; i <= certificate->component_count; i++) {
		const struct component *component = certificate_part(certificate, i);

		for (size_t place = 0; component->tag != PACKET_PUBLIC_SUBKEY &&
		                       binding_next(certificate, component, &place, &binding);) {
			if (names_revoker(&binding, revoker))
				return true;
		}
	}
	return false;
}

static bool
is_made_by_revoker(struct certificate *certificate, const struct openpgp_keyring *keyring,
                   const struct signature *signature, const struct hash_value *hash)
{
	bool made = false;

	for (size_t i = 0; i < signature->issuer_count; i++) {
		struct keyring_matches matches = keyring_find(keyring, signature->issuers[i].id);

		for (size_t j = 0; j < matches.count && !made; j++) {
			const struct key *revoker = &matches.entries[j].certificate->primary.key;
			struct primitive primitive = primitive_new(revoker);

			made = signature_verify(signature, hash, revoker, &primitive) &&
			       has_appointed(certificate, revoker);
			primitive_free(&primitive);
		}
	}
	return made;
}

/* Where a revocation of TYPE over COMPONENT is noted, or NULL if there is no such thing. */
static struct revocation *
record_for(struct certificate *certificate, struct component *component, enum signature_type type)
{
	bool primary = component->tag == PACKET_PUBLIC_KEY;

	if (type == SIGNATURE_CERTIFICATION_REVOCATION && primary)
		return &certificate->direct_revocation;
	if (type == (primary                            ? SIGNATURE_KEY_REVOCATION
	             : component->tag == PACKET_USER_ID ? SIGNATURE_CERTIFICATION_REVOCATION
	                                                : SIGNATURE_SUBKEY_REVOCATION))
		return &component->revocation;
	return NULL;
}

void
revocation_merge(struct revocation *into, const struct revocation *other)
{
	if (other->soft && (!into->soft || other->first < into->first))
		into->first = other->first;
	if (other->last > into->last)
		into->last = other->last;
	into->soft |= other->soft;
	into->hard |= other->hard;
}

/* Returns whether SIGNATURE revokes COMPONENT. */
static bool
apply(struct certificate *certificate, const struct openpgp_keyring *keyring,
      struct component *component, const struct signature *signature)
{
	const struct component *primary = &certificate->primary;
	struct revocation *record = record_for(certificate, component, signature->type);

	if (record == NULL)
		return false;

	struct hash_value hash = binding_hash(certificate, component, signature);
	if (!signature_verify(signature, &hash, &primary->key, &primary->primitive) &&
	    (signature->type == SIGNATURE_CERTIFICATION_REVOCATION ||
	     !is_made_by_revoker(certificate, keyring, signature, &hash)))
		return false;
	revocation_merge(record, &(struct revocation){ .hard = !signature->soft_revocation,
	                                               .soft = signature->soft_revocation,
	                                               .first = signature->created,
	                                               .last = signature->created });
	return true;
}

static void
apply_elsewhere(struct certificate *certificate, const struct openpgp_keyring *keyring,
                const struct component *holder, const struct signature *signature)
{
	for (size_t i = 0; i <= certificate->component_count; i++) {
		struct component *component = certificate_part(certificate, i);

		if (component != holder && record_for(certificate, component, signature->type) &&
		    binding_may_be_about(certificate, component, signature))
			apply(certificate, keyring, component, signature);
	}
}

bool
revocation_find_all(struct certificate *certificate, const struct openpgp_keyring *keyring)
{
	struct signature signature;
	size_t searched = 0;

	for (size_t i = 0; i <= certificate->component_count; i++) {
		struct component *holder = certificate_part(certificate, i);

		for (size_t j = 0; j < holder->signature_count; j++) {
			/* Those of the whole key are always filed with the primary key. */
			if (!signature_parse(&signature, holder->signatures[j]) ||
			    !signature_is_revocation(&signature) ||
			    apply(certificate, keyring, holder, &signature) ||
			    signature.type == SIGNATURE_KEY_REVOCATION)
				continue;
			searched += certificate->component_count;
			if (searched > CERTIFICATE_MAX_CHECKS)
				return false;
			apply_elsewhere(certificate, keyring, holder, &signature);
		}
	}
	return true;
}

bool
revocation_covers(const struct revocation *revocation, int64_t time)
{
	return revocation->hard || (revocation->soft && time >= revocation->first);
}
