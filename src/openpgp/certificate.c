/* Working out a certificate's terms from its self-signatures. */
#include "openpgp/certificate.h"

#include "openpgp/binding.h"

enum {
	MAX_EMBEDDED_TRIED = 8
};

struct binding {
	bool found;
	struct signature signature;
};

struct component *
certificate_part(struct certificate *certificate, size_t index)
{
	return index == 0 ? &certificate->primary : &certificate->components[index - 1];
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

	for (size_t place = 0; binding_next(certificate, component, &place, &signature);) {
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
has_primary_key_binding(const struct certificate *certificate, struct component *subkey,
                        struct bytes area)
{
	struct reader reader = { .rest = area };
	struct signature embedded;
	struct bytes body;

	for (int tried = 0; tried < MAX_EMBEDDED_TRIED &&
	                    signature_next_subpacket(&reader, SUBPACKET_EMBEDDED, &body);
	     tried++) {
		if (signature_parse(&embedded, body) &&
		    embedded.type == SIGNATURE_PRIMARY_KEY_BINDING &&
		    binding_holds(certificate, subkey, &embedded, subkey)) {
			subkey->expires = earlier_expiry(subkey->expires, embedded.expires);
			return true;
		}
	}
	return false;
}

/* Copies of one binding may differ in their unhashed area, which anyone can change. */
static bool
is_bound_back(const struct certificate *certificate, struct component *subkey,
              const struct signature *binding)
{
	struct signature copy;

	for (size_t i = 0; i < subkey->signature_count; i++) {
		if (signature_parse(&copy, subkey->signatures[i]) &&
		    bytes_equal(copy.hashed_fields, binding->hashed_fields) &&
		    has_primary_key_binding(certificate, subkey, copy.unhashed_area))
			return true;
	}
	return has_primary_key_binding(certificate, subkey, binding->hashed_area);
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
	                is_bound_back(certificate, subkey, signature);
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

/* Section 5.2.3.10: revoking it cancels it. If nothing else binds the key, that revokes the key. */
static struct binding
find_direct_binding(struct certificate *certificate, const struct binding *user_id)
{
	const struct revocation *revocation = &certificate->direct_revocation;
	struct binding direct = find_binding(certificate, &certificate->primary);

	if (!is_revoked(revocation) || direct.signature.created > revocation->last)
		return direct;
	if (user_id->found)
		return (struct binding){ 0 };
	revocation_merge(&certificate->primary.revocation, revocation);
	return direct;
}

static size_t
count_packets(struct certificate *certificate)
{
	size_t count = 0;

	for (size_t i = 0; i <= certificate->component_count; i++)
		count += 1 + certificate_part(certificate, i)->signature_count;
	return count;
}

static void
judge(struct certificate *certificate, const struct openpgp_keyring *keyring)
{
	struct component *primary = &certificate->primary;
	struct binding primary_user_id = { 0 };
	int best = -1;

	primary->primitive = primitive_new(&primary->key);
	certificate->overgrown = count_packets(certificate) > CERTIFICATE_MAX_CHECKS ||
	                         !revocation_find_all(certificate, keyring);
	if (certificate->overgrown)
		return;
	for (size_t i = 0; i < certificate->component_count; i++) {
		struct component *component = &certificate->components[i];
		struct binding binding = find_binding(certificate, component);

		if (component->tag == PACKET_PUBLIC_SUBKEY) {
			judge_subkey(certificate, component, &binding);
			continue;
		}
		component->bound = binding.found;
		component->expires = binding.signature.expires;

		/* Section 6.2.3 of the draft: only version 4 takes terms from a user ID. */
		int rank = precedence(component, &binding);
		if (primary->key.version == 4 &&
		    (rank > best || (rank == best && binding.signature.created >
		                                             primary_user_id.signature.created))) {
			best = rank;
			primary_user_id = binding;
		}
	}

	struct binding direct = find_direct_binding(certificate, &primary_user_id);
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
