/* A keyring's certificates as packets again, and as summaries for people. */
#include <string.h>

#include "openpgp/keyring.h"

static void
export_component(struct buffer *out, const struct component *component)
{
	packet_append(out, component->tag, component->body);
	for (size_t i = 0; i < component->signature_count; i++)
		packet_append(out, PACKET_SIGNATURE, component->signatures[i]);
}

/* Sealing has put the user IDs before the subkeys, as section 10.1 asks. */
static void
export_certificate(struct buffer *out, const struct certificate *certificate)
{
	export_component(out, &certificate->primary);
	for (size_t i = 0; i < certificate->component_count; i++)
		export_component(out, &certificate->components[i]);
}

struct bytes
openpgp_export(const struct certificate *certificate, struct arena *arena)
{
	struct buffer out = { 0 };

	export_certificate(&out, certificate);
	arena_adopt(arena, out.data);
	return buffer_bytes(&out);
}

void
openpgp_keyring_export(struct buffer *out, const struct openpgp_keyring *keyring)
{
	for (size_t i = 0; i < keyring->certificate_count; i++)
		export_certificate(out, keyring->certificates[i]);
}

size_t
openpgp_keyring_count(const struct openpgp_keyring *keyring)
{
	return keyring->certificate_count;
}

static void
add_address(struct openpgp_summary *summary, const char *address)
{
	for (size_t i = 0; i < summary->address_count; i++) {
		if (strcmp(summary->addresses[i], address) == 0)
			return;
	}
	summary->addresses[summary->address_count++] = address;
}

struct openpgp_summary
openpgp_keyring_describe(const struct openpgp_keyring *keyring, size_t index, struct arena *arena)
{
	struct certificate *certificate = keyring->certificates[index];

	certificate_judge(certificate, keyring);
	struct openpgp_summary summary = {
		.fingerprint = certificate->fingerprint,
		.addresses = arena_allocate(arena, certificate->component_count, sizeof(char *)),
		.sources = certificate->sources,
		.source_count = certificate->source_count,
		.created = certificate->primary.key.created,
		.expires = certificate->primary.expires,
		.revoked = revocation_covers(&certificate->primary.revocation, INT64_MAX),
		.self_signed = certificate->primary.bound,
	};
	for (size_t i = 0; i < certificate->component_count; i++) {
		const struct component *user_id = &certificate->components[i];

		if (user_id->address == NULL || !user_id->bound ||
		    (user_id->reinstated == 0 &&
		     revocation_covers(&user_id->revocation, INT64_MAX)))
			continue;
		add_address(&summary, user_id->address);
		summary.trusted |= user_id->trusted;
	}
	return summary;
}
