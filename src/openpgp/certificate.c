/* Checking a certificate's self-signatures and revocations. */
#include "openpgp/certificate.h"

#include "openpgp/keyring.h"

/* What a self-signature on one component is about. */
struct subject {
	struct bytes pieces[SIGNATURE_MAX_SUBJECT_PIECES];
	size_t count;
	uint8_t user_id_prefix[5];
};

struct binding {
	bool found;
	struct signature signature;
};

static void
describe(struct subject *subject, const struct certificate *certificate,
         const struct component *component)
{
	const struct key *primary = &certificate->primary.key;

	subject->pieces[0] = (struct bytes){ primary->prefix, primary->prefix_size };
	subject->pieces[1] = primary->body;
	subject->pieces[2] = (struct bytes){ component->key.prefix, component->key.prefix_size };
	subject->pieces[3] = component->body;
	subject->count = component == &certificate->primary ? 2 : 4;
	if (component->tag == PACKET_USER_ID) {
		subject->user_id_prefix[0] = 0xb4;
		for (int i = 1; i < 5; i++)
			subject->user_id_prefix[i] =
				(uint8_t)(component->body.size >> (32 - 8 * i));
		subject->pieces[2] = (struct bytes){ subject->user_id_prefix, 5 };
	}
}

static bool
is_made_by(const struct signature *signature, const struct subject *subject, const struct key *key,
           const struct primitive *primitive)
{
	struct subject hashed = *subject;

	/* Version 3 hashes a user ID without its prefix. */
	if (signature->version == 3 && signature->type == SIGNATURE_CERTIFICATION_REVOCATION)
		hashed.pieces[2].size = 0;
	struct hash_value hash = signature_hash(signature, hashed.pieces, hashed.count);
	return signature_verify(signature, &hash, key, primitive);
}

/* What grants must be flawless. SHA-1 passes in version 4, where most older keys have it. */
static bool
grants(const struct signature *signature, const struct subject *subject,
       const struct component *signer)
{
	const struct hash_algorithm *hash = hash_find(signature->hash_algorithm);

	return signature->flaw == NULL &&
	       (hash->salt_size != 0 || signature->hash_algorithm == HASH_SHA1) &&
	       (size_t)EVP_MD_get_size(hash->implementation) >= signer->primitive.least_hash &&
	       signature->created >= signer->key.created &&
	       signature_may_be_by(signature, &signer->key) &&
	       is_made_by(signature, subject, &signer->key, &signer->primitive);
}

static bool
is_binding_for(enum signature_type type, enum packet_tag tag)
{
	if (tag == PACKET_USER_ID)
		return type >= SIGNATURE_FIRST_CERTIFICATION &&
		       type <= SIGNATURE_LAST_CERTIFICATION;
	return type == (tag == PACKET_PUBLIC_KEY ? SIGNATURE_DIRECT_KEY : SIGNATURE_SUBKEY_BINDING);
}

static bool
is_revocation_for(enum signature_type type, enum packet_tag tag)
{
	if (tag == PACKET_USER_ID)
		return type == SIGNATURE_CERTIFICATION_REVOCATION;
	return type ==
	       (tag == PACKET_PUBLIC_KEY ? SIGNATURE_KEY_REVOCATION : SIGNATURE_SUBKEY_REVOCATION);
}

/* Takes the next valid self-signature of COMPONENT. *PLACE begins at 0. */
static bool
next_binding(const struct certificate *certificate, const struct component *component,
             size_t *place, struct signature *signature)
{
	struct subject subject;

	describe(&subject, certificate, component);
	while (*place < component->signature_count) {
		if (signature_parse(signature, component->signatures[(*place)++]) &&
		    is_binding_for(signature->type, component->tag) &&
		    signature->created >= component->key.created &&
		    grants(signature, &subject, &certificate->primary))
			return true;
	}
	return false;
}

static bool
names_revoker(const struct signature *binding, const struct key *revoker)
{
	struct reader area = { .rest = binding->hashed_area };

	for (struct bytes named;
	     signature_next_subpacket(&area, SUBPACKET_REVOCATION_KEY, &named);) {
		if (named.size > 2 && (named.data[0] & 0x80) != 0 &&
		    bytes_equal(bytes_tail(named, 2), key_fingerprint(revoker)))
			return true;
	}
	return false;
}

/* Section 5.2.3.23. A later self-signature cannot take the appointment back. */
static bool
has_appointed(const struct certificate *certificate, const struct key *revoker)
{
	struct signature binding;

	for (size_t i = 0; i <= certificate->component_count; i++) {
		const struct component *component =
			i == 0 ? &certificate->primary : &certificate->components[i - 1];

		for (size_t place = 0; component->tag != PACKET_PUBLIC_SUBKEY &&
		                       next_binding(certificate, component, &place, &binding);) {
			if (names_revoker(&binding, revoker))
				return true;
		}
	}
	return false;
}

static bool
is_made_by_revoker(const struct certificate *certificate, const struct openpgp_keyring *keyring,
                   const struct signature *signature, const struct subject *subject)
{
	bool made = false;

	for (size_t i = 0; i < signature->issuer_count; i++) {
		struct keyring_matches matches = keyring_find(keyring, signature->issuers[i].id);

		for (size_t j = 0; j < matches.count && !made; j++) {
			const struct key *revoker = &matches.entries[j].certificate->primary.key;
			struct primitive primitive = primitive_new(revoker);

			made = is_made_by(signature, subject, revoker, &primitive) &&
			       has_appointed(certificate, revoker);
			primitive_free(&primitive);
		}
	}
	return made;
}

/* A revocation needs only to be genuine: neither a weak hash nor a flaw keeps a key alive. */
static void
find_revocations(const struct certificate *certificate, const struct openpgp_keyring *keyring,
                 struct component *component, const struct component *holder)
{
	const struct component *primary = &certificate->primary;
	struct revocation *revocation = &component->revocation;
	struct signature signature;
	struct subject subject;

	describe(&subject, certificate, component);
	for (size_t i = 0; i < holder->signature_count; i++) {
		if (!signature_parse(&signature, holder->signatures[i]) ||
		    !is_revocation_for(signature.type, component->tag))
			continue;
		if (!is_made_by(&signature, &subject, &primary->key, &primary->primitive) &&
		    (component->tag == PACKET_USER_ID ||
		     !is_made_by_revoker(certificate, keyring, &signature, &subject)))
			continue;

		if (!signature.soft_revocation || signature.flaw != NULL) {
			revocation->hard = true;
		} else if (!revocation->soft || signature.created < revocation->first) {
			revocation->soft = true;
			revocation->first = signature.created;
		}
		if (signature.created > revocation->last)
			revocation->last = signature.created;
	}
}

static bool
is_revoked(const struct revocation *revocation)
{
	return revocation->hard || revocation->soft;
}

/* The newest valid self-signature states the terms, whatever its date: exports drop older ones. */
static struct binding
find_binding(const struct certificate *certificate, struct component *component)
{
	struct binding newest = { 0 };
	struct signature signature;

	for (size_t place = 0; next_binding(certificate, component, &place, &signature);) {
		if (!newest.found || signature.created >= newest.signature.created)
			newest = (struct binding){ true, signature };
		/* A user ID's revocation retracts only the certifications before it. */
		if (component->tag == PACKET_USER_ID && is_revoked(&component->revocation) &&
		    signature.created > component->revocation.last &&
		    (component->reinstated == 0 || signature.created < component->reinstated))
			component->reinstated = signature.created;
	}
	return newest;
}

static int64_t
earlier_expiry(int64_t a, int64_t b)
{
	return a == 0 || (b != 0 && b < a) ? b : a;
}

static int64_t
key_expiry(const struct key *key, const struct signature *binding)
{
	return binding->key_lifetime != 0 ? key->created + binding->key_lifetime : 0;
}

/* Without this, anyone could bind another's signing key and so claim its signatures. */
static bool
has_primary_key_binding(const struct certificate *certificate, const struct component *subkey,
                        struct bytes area, int64_t *expires)
{
	struct reader reader = { .rest = area };
	struct signature embedded;
	struct subject subject;

	describe(&subject, certificate, subkey);
	for (struct bytes body; signature_next_subpacket(&reader, SUBPACKET_EMBEDDED, &body);) {
		if (signature_parse(&embedded, body) &&
		    embedded.type == SIGNATURE_PRIMARY_KEY_BINDING &&
		    grants(&embedded, &subject, subkey)) {
			*expires = earlier_expiry(*expires, embedded.expires);
			return true;
		}
	}
	return false;
}

static void
judge_subkey(const struct certificate *certificate, struct component *subkey,
             const struct binding *binding)
{
	const struct signature *signature = &binding->signature;

	subkey->primitive = primitive_new(&subkey->key);
	subkey->flags = signature->key_flags;
	subkey->expires = earlier_expiry(signature->expires, key_expiry(&subkey->key, signature));
	subkey->bound = binding->found && subkey->key.version == certificate->primary.key.version &&
	                (has_primary_key_binding(certificate, subkey, signature->unhashed_area,
	                                         &subkey->expires) ||
	                 has_primary_key_binding(certificate, subkey, signature->hashed_area,
	                                         &subkey->expires));
}

/* Higher is more surely the primary user ID; among equals the newer self-signature wins. */
static int
precedence(const struct component *user_id, const struct binding *binding)
{
	bool withdrawn = is_revoked(&user_id->revocation) && user_id->reinstated == 0;

	return !binding->found ? -1 : 2 * !withdrawn + binding->signature.primary_user_id;
}

/* Version 4 may state each term in either place. Where both do, the newer holds. */
static void
judge_primary(struct component *primary, const struct binding *direct,
              const struct binding *user_id)
{
	const struct signature *newer = &direct->signature;
	const struct signature *older = &user_id->signature;

	if (older->created > newer->created) {
		newer = &user_id->signature;
		older = &direct->signature;
	}
	const struct signature *flags = newer->has_key_flags ? newer : older;
	primary->bound = direct->found || user_id->found;
	primary->flags = flags->key_flags;
	primary->expires = earlier_expiry(
		key_expiry(&primary->key, newer->has_key_lifetime ? newer : older),
		flags == &direct->signature || !user_id->found ? direct->signature.expires : 0);
}

static void
judge(struct certificate *certificate, const struct openpgp_keyring *keyring)
{
	struct component *primary = &certificate->primary;
	struct binding primary_user_id = { 0 };
	int best = -1;

	primary->primitive = primitive_new(&primary->key);
	find_revocations(certificate, keyring, primary, primary);
	for (size_t i = 0; i < certificate->component_count; i++) {
		struct component *component = &certificate->components[i];

		find_revocations(certificate, keyring, component, component);
		find_revocations(certificate, keyring, component, primary);
		struct binding binding = find_binding(certificate, component);
		if (component->tag == PACKET_PUBLIC_SUBKEY) {
			judge_subkey(certificate, component, &binding);
			continue;
		}
		component->bound = binding.found;
		component->expires = binding.signature.expires;

		/* Section 6.2.3 of the draft: only version 4 takes the key's terms from a user ID.
		 */
		int rank = precedence(component, &binding);
		if (primary->key.version == 4 &&
		    (rank > best || (rank == best && binding.signature.created >
		                                             primary_user_id.signature.created))) {
			best = rank;
			primary_user_id = binding;
		}
	}

	struct binding direct = find_binding(certificate, primary);
	judge_primary(primary, &direct, &primary_user_id);
}

void
certificate_judge(struct certificate *certificate, const struct openpgp_keyring *keyring)
{
	if (certificate->judged)
		return;
	pthread_mutex_lock(&certificate->lock);
	if (!certificate->judged)
		judge(certificate, keyring);
	certificate->judged = true;
	pthread_mutex_unlock(&certificate->lock);
}

bool
revocation_covers(const struct revocation *revocation, int64_t time)
{
	return revocation->hard || (revocation->soft && time >= revocation->first);
}

bool
certificate_user_id_holds(const struct component *user_id, int64_t time)
{
	bool reinstated = user_id->reinstated != 0 && time >= user_id->reinstated;

	return user_id->bound && (user_id->expires == 0 || time < user_id->expires) &&
	       (reinstated || !revocation_covers(&user_id->revocation, time));
}

int64_t
certificate_key_expiry(const struct certificate *certificate, const struct component *key)
{
	return earlier_expiry(certificate->primary.expires, key->expires);
}
