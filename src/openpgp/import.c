/* Reading certificates into a keyring (RFC 9580 section 10.1). Nothing is checked yet. */
#include "base/address.h"
#include "base/error.h"
#include "base/text.h"
#include "openpgp/binding.h"
#include "openpgp/keyring.h"

struct importer {
	struct openpgp_keyring *keyring;
	const struct openpgp_source *source;
	struct certificate *certificate; /* being read, or NULL */
	struct component *component;     /* the one that the next signature follows, or NULL */
	size_t count;                    /* of the primary keys so far */
};

static void
warn(const struct importer *importer, const char *problem)
{
	struct error text;

	error_format(&text, "%s: certificate %zu: %s", importer->source->name,
	             importer->count > 0 ? importer->count : 1, problem);
	importer->source->warn(importer->source->context, text.text);
}

/* "Name <address>", perhaps with a comment after it, or the address alone. */
static const char *
address_of(struct arena *arena, struct bytes user_id)
{
	size_t open = bytes_find_byte(user_id, '<');
	if (open == user_id.size)
		return address_normalize(arena, bytes_trim(user_id));

	struct reader reader = { .rest = bytes_tail(user_id, open + 1) };
	struct bytes address = reader_take(&reader, bytes_find_byte(reader.rest, '>'));
	if (!reader_skip(&reader, ">") || bytes_find_byte(reader.rest, '<') < reader.rest.size)
		return NULL;
	struct bytes after = bytes_trim(reader.rest);
	bool is_comment = bytes_start_with(after, "(") && after.data[after.size - 1] == ')';
	return after.size == 0 || is_comment ? address_normalize(arena, address) : NULL;
}

static void
begin_certificate(struct importer *importer, struct bytes body)
{
	struct openpgp_keyring *keyring = importer->keyring;
	struct certificate *certificate = arena_allocate(&keyring->arena, 1, sizeof(*certificate));
	struct component *primary = &certificate->primary;

	primary->tag = PACKET_PUBLIC_KEY;
	primary->body = arena_copy(&keyring->arena, body);
	if (!key_parse(&primary->key, primary->body)) {
		warn(importer, "it is damaged or not of version 4 or 6, and is left out");
		return;
	}
	text_hex(certificate->fingerprint, key_fingerprint(&primary->key), true);
	certificate->sources = arena_allocate(&keyring->arena, 1, sizeof(*certificate->sources));
	certificate->sources[certificate->source_count++] =
		arena_format(&keyring->arena, "%s", importer->source->name);
	pthread_mutex_init(&certificate->lock, NULL);

	keyring->certificates =
		arena_grow(&keyring->arena, keyring->certificates, keyring->certificate_count,
	                   sizeof(struct certificate *));
	keyring->certificates[keyring->certificate_count++] = importer->certificate = certificate;
}

static void
begin_component(struct importer *importer, const struct packet *packet)
{
	struct arena *arena = &importer->keyring->arena;
	struct certificate *certificate = importer->certificate;
	const struct openpgp_source *source = importer->source;
	struct component component = { .tag = packet->tag,
		                       .body = arena_copy(arena, packet->body) };

	if (packet->tag == PACKET_USER_ID) {
		component.address = address_of(arena, component.body);
		component.trusted =
			source->trusts == NULL ||
			source->trusts(source->context, certificate->fingerprint, component.body);
	} else if (!key_parse(&component.key, component.body)) {
		return;
	}
	certificate->components = arena_grow(arena, certificate->components,
	                                     certificate->component_count, sizeof(component));
	importer->component = &certificate->components[certificate->component_count++];
	*importer->component = component;
}

void
keyring_add_signature(struct openpgp_keyring *keyring, struct component *component,
                      struct bytes body)
{
	component->signatures = arena_grow(&keyring->arena, component->signatures,
	                                   component->signature_count, sizeof(body));
	component->signatures[component->signature_count++] = body;
}

/*
 * A revocation is kept wherever it stands, since files are joined and keyservers reorder: with this
 * certificate, whose designated revoker may have made it, and for that of its issuer.
 */
static void
add_revocation(struct importer *importer, const struct signature *signature, struct bytes body)
{
	struct openpgp_keyring *keyring = importer->keyring;
	struct certificate *certificate = importer->certificate;
	struct component *component = importer->component;
	bool of_user_id = signature->type == SIGNATURE_CERTIFICATION_REVOCATION;
	bool own = certificate != NULL && signature->issuer_count > 0 &&
	           signature_may_be_by(signature, &certificate->primary.key);
	bool in_place = component != NULL && signature->type != SIGNATURE_KEY_REVOCATION &&
	                of_user_id == (component->tag == PACKET_USER_ID);

	if (certificate != NULL && !own && (signature->issuer_count == 0 || of_user_id) &&
	    binding_may_be_about(certificate, in_place ? component : &certificate->primary,
	                         signature)) {
		if (signature->issuer_count > 0 && signature->flaw == NULL)
			return; /* a third party takes back its certification */
		own = true;
	}
	body = arena_copy(&keyring->arena, body);
	if (certificate != NULL)
		keyring_add_signature(keyring, in_place ? component : &certificate->primary, body);
	if (!own) {
		keyring->revocations = arena_grow(&keyring->arena, keyring->revocations,
		                                  keyring->revocation_count, sizeof(body));
		keyring->revocations[keyring->revocation_count++] = body;
	}
}

static void
add_signature(struct importer *importer, struct bytes body)
{
	struct certificate *certificate = importer->certificate;
	struct signature signature;

	if (!signature_parse(&signature, body))
		return;
	if (signature_is_revocation(&signature)) {
		add_revocation(importer, &signature, body);
		return;
	}
	if (certificate == NULL || !signature_may_be_by(&signature, &certificate->primary.key))
		return;

	struct component *holder = signature.type == SIGNATURE_DIRECT_KEY ? &certificate->primary
	                                                                  : importer->component;
	if (holder != NULL)
		keyring_add_signature(importer->keyring, holder,
		                      arena_copy(&importer->keyring->arena, body));
}

static void
add_packet(struct importer *importer, const struct packet *packet)
{
	if (packet->tag == PACKET_SIGNATURE) {
		add_signature(importer, packet->body);
		return;
	}
	importer->component = NULL;
	if (packet->tag == PACKET_PUBLIC_KEY || packet->tag == PACKET_SECRET_KEY) {
		importer->certificate = NULL;
		importer->count++;
	}
	if (packet->tag == PACKET_PUBLIC_KEY)
		begin_certificate(importer, packet->body);
	else if (packet->tag == PACKET_SECRET_KEY)
		warn(importer, "it is a secret key, and is left out: give its certificate (gpg "
		               "--export) instead");
	else if (importer->certificate != NULL &&
	         (packet->tag == PACKET_PUBLIC_SUBKEY ||
	          (packet->tag == PACKET_USER_ID &&
	           packet->body.size <= CERTIFICATE_MAX_USER_ID_SIZE)))
		begin_component(importer, packet);
}

void
openpgp_keyring_add(struct openpgp_keyring *keyring, struct bytes packets,
                    const struct openpgp_source *source)
{
	struct importer importer = { .keyring = keyring, .source = source };
	struct reader reader = { .rest = packets };
	size_t revocations = keyring->revocation_count;
	struct packet packet;

	while (packet_next(&reader, &packet)) {
		if (!packet_is_filler(&packet))
			add_packet(&importer, &packet);
	}
	if (!reader.failed) {
		if (importer.count == 0 && keyring->revocation_count == revocations &&
		    packets.size > 0)
			warn(&importer, "it is a message or a signature, not a certificate");
		return;
	}

	/* What is lost may be a revocation, so what came before it must not be relied on. */
	warn(&importer, "it is damaged or cut short, and is left out with all that follows it");
	for (size_t i = 0;
	     importer.certificate != NULL && i < importer.certificate->component_count; i++)
		importer.certificate->components[i].trusted = false;
}

const char *
keyring_issuer_name(const struct signature *signature, struct arena *arena)
{
	const struct issuer *issuer = &signature->issuers[0];
	char name[2 * FINGERPRINT_MAX_SIZE + 1];

	if (issuer->fingerprint.size == 0)
		return arena_format(arena, "%016llX", (unsigned long long)issuer->id);
	text_hex(name, issuer->fingerprint, true);
	return arena_format(arena, "%s", name);
}

static bool
is_about_another_key(const struct packet *packet, const struct key *primary)
{
	struct signature signature;

	return packet->tag == PACKET_SIGNATURE && signature_parse(&signature, packet->body) &&
	       signature.type == SIGNATURE_KEY_REVOCATION &&
	       !signature_may_be_by(&signature, primary);
}

/* Another key's revocation at its end is left, so that it does not go when the certificate does. */
static void
skip_certificate(struct reader *packets, struct bytes key_body)
{
	bool has_components = false;
	struct packet packet;
	struct key primary;

	key_parse(&primary, key_body);
	for (struct reader ahead = *packets; packet_next(&ahead, &packet) &&
	                                     packet.tag != PACKET_PUBLIC_KEY &&
	                                     packet.tag != PACKET_SECRET_KEY;) {
		has_components |= packet.tag == PACKET_USER_ID;
		if (!has_components || !is_about_another_key(&packet, &primary))
			*packets = ahead;
	}
}

bool
openpgp_next_item(struct reader *packets, struct arena *arena, struct bytes *item,
                  const char **issuer)
{
	struct bytes start = packets->rest;
	struct signature signature;
	struct packet packet;

	if (!packet_next(packets, &packet))
		return false;
	*issuer = NULL;
	if (packet.tag == PACKET_SIGNATURE && signature_parse(&signature, packet.body) &&
	    signature_is_revocation(&signature))
		*issuer = keyring_issuer_name(&signature, arena);
	else
		skip_certificate(packets, packet.body);
	*item = bytes_head(start, start.size - packets->rest.size);
	return true;
}
