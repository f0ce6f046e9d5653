/* Merging the certificates that were read, and finding them again. */
#include "openpgp/keyring.h"

#include <stdlib.h>
#include <string.h>

#include "base/digest.h"
#include "openpgp/binding.h"

struct openpgp_keyring *
openpgp_keyring_new(void)
{
	return memory_zeroed(1, sizeof(struct openpgp_keyring));
}

void
openpgp_keyring_free(struct openpgp_keyring *keyring)
{
	if (keyring == NULL)
		return;
	for (size_t i = 0; i < keyring->certificate_count; i++) {
		struct certificate *certificate = keyring->certificates[i];

		primitive_free(&certificate->primary.primitive);
		for (size_t j = 0; j < certificate->component_count; j++)
			primitive_free(&certificate->components[j].primitive);
	}
	arena_free(&keyring->arena);
	free(keyring);
}

static void
sort(void *items, size_t count, size_t size, int (*compare)(const void *, const void *))
{
	if (count > 1)
		qsort(items, count, size, compare);
}

static int
compare_bytes(const void *a, const void *b)
{
	const struct bytes *left = a;
	const struct bytes *right = b;

	if (left->size != right->size)
		return left->size < right->size ? -1 : 1;
	return memcmp(left->data, right->data, left->size);
}

static int
compare_components(const void *a, const void *b)
{
	const struct component *left = a;
	const struct component *right = b;

	return left->tag != right->tag ? (int)left->tag - (int)right->tag
	                               : compare_bytes(&left->body, &right->body);
}

/* By the key itself: two keys could be made to share a version 4 fingerprint. */
static int
compare_certificates(const void *a, const void *b)
{
	const struct certificate *left = *(struct certificate *const *)a;
	const struct certificate *right = *(struct certificate *const *)b;
	int order = strcmp(left->fingerprint, right->fingerprint);

	return order != 0 ? order : compare_components(&left->primary, &right->primary);
}

static int
compare_entries(const void *a, const void *b)
{
	const struct keyring_entry *left = a;
	const struct keyring_entry *right = b;

	if (left->tag != right->tag)
		return left->tag < right->tag ? -1 : 1;
	return compare_certificates(&left->certificate, &right->certificate);
}

static void
merge_component(struct openpgp_keyring *keyring, struct component *into,
                const struct component *copy)
{
	into->trusted |= copy->trusted;
	for (size_t i = 0; i < copy->signature_count; i++)
		keyring_add_signature(keyring, into, copy->signatures[i]);
}

static void
merge_certificate(struct openpgp_keyring *keyring, struct certificate *into,
                  const struct certificate *copy)
{
	merge_component(keyring, &into->primary, &copy->primary);
	for (size_t i = 0; i < copy->component_count; i++) {
		into->components = arena_grow(&keyring->arena, into->components,
		                              into->component_count, sizeof(*into->components));
		into->components[into->component_count++] = copy->components[i];
	}
	into->sources = arena_grow(&keyring->arena, into->sources, into->source_count,
	                           sizeof(*into->sources));
	into->sources[into->source_count++] = copy->sources[0];
}

static void
merge_copies(struct openpgp_keyring *keyring)
{
	struct certificate **certificates = keyring->certificates;
	size_t kept = 0;

	sort(certificates, keyring->certificate_count, sizeof(struct certificate *),
	     compare_certificates);
	for (size_t i = 0; i < keyring->certificate_count; i++) {
		if (kept > 0 &&
		    compare_certificates(&certificates[kept - 1], &certificates[i]) == 0)
			merge_certificate(keyring, certificates[kept - 1], certificates[i]);
		else
			certificates[kept++] = certificates[i];
	}
	keyring->certificate_count = kept;
}

static void
merge_components(struct openpgp_keyring *keyring, struct certificate *certificate)
{
	struct component *components = certificate->components;
	size_t kept = 0;

	sort(components, certificate->component_count, sizeof(*components), compare_components);
	for (size_t i = 0; i < certificate->component_count; i++) {
		if (kept > 0 && compare_components(&components[kept - 1], &components[i]) == 0)
			merge_component(keyring, &components[kept - 1], &components[i]);
		else
			components[kept++] = components[i];
	}
	certificate->component_count = kept;
}

uint64_t
keyring_address_tag(const char *address)
{
	return digest_short(bytes_from_string(address));
}

static void
add_entry(struct openpgp_keyring *keyring, uint64_t tag, struct certificate *certificate)
{
	keyring->entries = arena_grow(&keyring->arena, keyring->entries, keyring->entry_count,
	                              sizeof(*keyring->entries));
	keyring->entries[keyring->entry_count++] = (struct keyring_entry){ tag, certificate };
}

static void
add_entries(struct openpgp_keyring *keyring, struct certificate *certificate,
            const struct component *component)
{
	struct signature signature;

	if (component->tag != PACKET_USER_ID)
		add_entry(keyring, component->key.id, certificate);
	else if (component->address != NULL)
		add_entry(keyring, keyring_address_tag(component->address), certificate);
	for (size_t i = 0; i < component->signature_count; i++) {
		signature_parse(&signature, component->signatures[i]);
		struct reader area = { .rest = signature.hashed_area };
		for (struct bytes revoker; signature_next_revoker(&area, &revoker);)
			add_entry(keyring, ~key_id_of(revoker), certificate);
	}
}

static void
make_entries(struct openpgp_keyring *keyring)
{
	size_t kept = 0;

	for (size_t i = 0; i < keyring->certificate_count; i++) {
		struct certificate *certificate = keyring->certificates[i];

		merge_components(keyring, certificate);
		for (size_t j = 0; j <= certificate->component_count; j++)
			add_entries(keyring, certificate, certificate_part(certificate, j));
	}
	sort(keyring->entries, keyring->entry_count, sizeof(*keyring->entries), compare_entries);
	for (size_t i = 0; i < keyring->entry_count; i++) {
		if (kept == 0 ||
		    compare_entries(&keyring->entries[kept - 1], &keyring->entries[i]) != 0)
			keyring->entries[kept++] = keyring->entries[i];
	}
	keyring->entry_count = kept;
}

struct keyring_matches
keyring_find(const struct openpgp_keyring *keyring, uint64_t tag)
{
	size_t low = 0;
	size_t high = keyring->entry_count;

	while (low < high) {
		size_t middle = low + (high - low) / 2;
		if (keyring->entries[middle].tag < tag)
			low = middle + 1;
		else
			high = middle;
	}
	while (high < keyring->entry_count && keyring->entries[high].tag == tag)
		high++;
	if (high == low)
		return (struct keyring_matches){ 0 };
	return (struct keyring_matches){ &keyring->entries[low], high - low };
}

/* One revoker may serve a whole organisation, so the hash says which key is meant. */
static void
place_with_appointers(struct openpgp_keyring *keyring, uint64_t revoker,
                      const struct signature *signature, struct bytes body)
{
	struct keyring_matches matches = keyring_find(keyring, ~revoker);

	for (size_t i = 0; i < matches.count; i++) {
		struct certificate *certificate = matches.entries[i].certificate;

		if (signature->type == SIGNATURE_SUBKEY_REVOCATION ||
		    binding_may_be_about(certificate, &certificate->primary, signature))
			keyring_add_signature(keyring, &certificate->primary, body);
	}
}

static void
place_revocation(struct openpgp_keyring *keyring, struct bytes body)
{
	struct signature signature;

	signature_parse(&signature, body);
	for (size_t i = 0; i < signature.issuer_count; i++) {
		struct keyring_matches matches = keyring_find(keyring, signature.issuers[i].id);
		for (size_t j = 0; j < matches.count; j++)
			keyring_add_signature(keyring, &matches.entries[j].certificate->primary,
			                      body);
		place_with_appointers(keyring, signature.issuers[i].id, &signature, body);
	}
	for (size_t i = 0; signature.issuer_count == 0 && i < keyring->certificate_count; i++)
		keyring_add_signature(keyring, &keyring->certificates[i]->primary, body);
}

static void
digest_item(struct digest_state *state, uint8_t kind, struct bytes item)
{
	const uint8_t header[] = { kind, (uint8_t)(item.size >> 16), (uint8_t)(item.size >> 8),
		                   (uint8_t)item.size };

	digest_add(state, (struct bytes){ header, sizeof(header) });
	digest_add(state, item);
}

/* A designated revoker's word counts only once its key is here, as a primary key. */
static uint8_t
count_issuers_present(const struct openpgp_keyring *keyring, struct bytes body)
{
	struct signature signature;
	uint8_t count = 0;

	signature_parse(&signature, body);
	for (size_t i = 0; signature_is_revocation(&signature) && i < signature.issuer_count; i++) {
		struct keyring_matches matches = keyring_find(keyring, signature.issuers[i].id);
		for (size_t j = 0; j < matches.count; j++) {
			if (matches.entries[j].certificate->primary.key.id ==
			    signature.issuers[i].id)
				count++;
		}
	}
	return count;
}

/* Puts the signatures in an order of their own, so that the order of the files changes nothing. */
static void
digest_component(const struct openpgp_keyring *keyring, struct digest_state *state,
                 struct component *component)
{
	struct bytes *signatures = component->signatures;
	size_t kept = 0;

	digest_item(state, (uint8_t)(component->tag | (unsigned)component->trusted << 7),
	            component->body);
	sort(signatures, component->signature_count, sizeof(*signatures), compare_bytes);
	for (size_t i = 0; i < component->signature_count; i++) {
		if (kept > 0 && bytes_equal(signatures[kept - 1], signatures[i]))
			continue;
		digest_item(state, count_issuers_present(keyring, signatures[i]), signatures[i]);
		signatures[kept++] = signatures[i];
	}
	component->signature_count = kept;
}

void
openpgp_keyring_seal(struct openpgp_keyring *keyring)
{
	merge_copies(keyring);
	make_entries(keyring);
	for (size_t i = 0; i < keyring->revocation_count; i++)
		place_revocation(keyring, keyring->revocations[i]);

	for (size_t i = 0; i < keyring->certificate_count; i++) {
		struct certificate *certificate = keyring->certificates[i];
		struct digest_state *state = digest_start();

		for (size_t j = 0; j <= certificate->component_count; j++)
			digest_component(keyring, state, certificate_part(certificate, j));
		struct digest digest = digest_finish(state);
		certificate->state = reader_u64(&(struct reader){ .rest = digest_bytes(&digest) });
	}
}

uint64_t
openpgp_keyring_state(const struct openpgp_keyring *keyring, uint64_t tag)
{
	struct keyring_matches matches = keyring_find(keyring, tag);
	uint64_t state = 0;

	for (size_t i = 0; i < matches.count; i++)
		state += matches.entries[i].certificate->state;
	return state;
}
