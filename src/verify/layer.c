/* The layers of RFC 1847, RFC 3156 and RFC 8551. */
#include "verify/layer.h"

#include "mime/multipart.h"
#include "mime/transfer.h"
#include "openpgp/armor.h"
#include "smime/smime.h"

#define AMBIGUOUS                                                                                  \
	"its header is malformed, or states its type twice, so mail programs may read it "         \
	"differently"

const char *
layer_split(struct arena *arena, const struct mime_entity *entity, const struct mime_type *type,
            struct bytes *parts, size_t count)
{
	if (entity->ambiguous || type->ambiguous)
		return AMBIGUOUS;
	if (mime_encoding_of(entity) != MIME_IDENTITY)
		return "a multipart may have no transfer encoding";

	/* In the first part a near miss is signed text, and so is the sender's own affair. */
	struct mime_parts splitter = mime_parts_of(arena, entity, type);
	bool near_miss = splitter.near_miss;
	for (size_t i = 0; i < count; i++) {
		if (!mime_next_part(&splitter, &parts[i]))
			return "it lacks a part, or a usable boundary";
		near_miss |= i > 0 && splitter.near_miss;
	}
	if (!splitter.ended)
		return "it has a further part, which nothing covers";
	if (!splitter.closed)
		return "it lacks its closing boundary";
	return near_miss ? "a line outside the signed part looks like a boundary" : NULL;
}

static bool
is_smime_signature(struct bytes type)
{
	return bytes_is_nocase(type, "application/pkcs7-signature") ||
	       bytes_is_nocase(type, "application/x-pkcs7-signature");
}

static bool
is_openpgp_signature(struct bytes type)
{
	return bytes_is_nocase(type, "application/pgp-signature");
}

static bool
names_p7m(struct bytes name)
{
	return name.size >= 4 && bytes_is_nocase(bytes_tail(name, name.size - 4), ".p7m");
}

/* RFC 8551 section 3.10. */
static bool
is_cms(struct arena *arena, const struct mime_entity *entity, const struct mime_type *type)
{
	if (!mime_type_is(type, "application/octet-stream"))
		return mime_type_is(type, "application/pkcs7-mime") ||
		       mime_type_is(type, "application/x-pkcs7-mime");

	struct mime_type disposition = mime_disposition_of(arena, entity);
	return names_p7m(mime_parameter(arena, type, "name")) ||
	       names_p7m(mime_parameter(arena, &disposition, "filename"));
}

bool
layer_is_announced(struct arena *arena, const struct mime_entity *entity,
                   const struct mime_type *type)
{
	return mime_type_is(type, "multipart/signed") ||
	       mime_type_is(type, "multipart/encrypted") || is_cms(arena, entity, type);
}

/* Armored under any label, or binary; in any transfer encoding. */
static struct bytes
read_openpgp(struct arena *arena, const struct mime_entity *part)
{
	struct buffer packets = { 0 };
	struct bytes body;

	if (mime_decode_body(arena, part, &body))
		armor_append_packets(&packets, body);
	arena_adopt(arena, packets.data);
	return buffer_bytes(&packets);
}

static struct bytes
read_cms(struct arena *arena, const struct mime_entity *part)
{
	struct bytes body;

	return mime_decode_body(arena, part, &body) ? body : (struct bytes){ 0 };
}

static const char *
read_signed(struct arena *arena, const struct mime_entity *entity, const struct mime_type *type,
            struct layer *layer)
{
	struct bytes protocol = mime_parameter(arena, type, "protocol");
	bool openpgp = is_openpgp_signature(protocol);
	struct bytes parts[2];

	if (!openpgp && !is_smime_signature(protocol))
		return "its protocol is neither OpenPGP nor S/MIME";
	const char *problem = layer_split(arena, entity, type, parts, COUNT_OF(parts));
	if (problem != NULL)
		return problem;

	/* Under any other type, a mail program would show the second part as content. */
	struct mime_entity second = mime_parse(arena, parts[1]);
	struct mime_type second_type = mime_type_of(arena, &second);
	if (second.ambiguous || second_type.ambiguous ||
	    !(openpgp ? is_openpgp_signature : is_smime_signature)(second_type.name))
		return "its second part is not a signature of its protocol";

	*layer = (struct layer){
		.kind = openpgp ? LAYER_OPENPGP_SIGNED : LAYER_SMIME_SIGNED,
		.detached = true,
		.data = openpgp ? read_openpgp(arena, &second) : read_cms(arena, &second),
		.content = parts[0],
		.said_8bit = bytes_is_nocase(mime_parameter(arena, type, "domain"), "8bit"),
	};
	return NULL;
}

/* The first part is ignored, as section 9 of the OpenPGP/MIME draft asks. */
static const char *
read_encrypted(struct arena *arena, const struct mime_entity *entity, const struct mime_type *type,
               struct layer *layer)
{
	struct bytes parts[2];

	if (!bytes_is_nocase(mime_parameter(arena, type, "protocol"), "application/pgp-encrypted"))
		return "its protocol is not OpenPGP";
	const char *problem = layer_split(arena, entity, type, parts, COUNT_OF(parts));
	if (problem != NULL)
		return problem;

	struct mime_entity second = mime_parse(arena, parts[1]);
	*layer = (struct layer){ .kind = LAYER_OPENPGP_ENCRYPTED,
		                 .data = read_openpgp(arena, &second) };
	return NULL;
}

static const char *
read_opaque(struct arena *arena, const struct mime_entity *entity, const struct mime_type *type,
            struct layer *layer)
{
	struct bytes cms = read_cms(arena, entity);
	struct bytes declared = mime_parameter(arena, type, "smime-type");
	enum smime_kind kind = smime_kind_of(cms);

	if (entity->ambiguous || type->ambiguous)
		return AMBIGUOUS;
	if (kind == SMIME_OTHER && (bytes_is_nocase(declared, "enveloped-data") ||
	                            bytes_is_nocase(declared, "authEnveloped-data")))
		kind = SMIME_ENCRYPTED; /* and damaged, so it will stay undecrypted */
	*layer = (struct layer){ .kind = kind == SMIME_SIGNED ? LAYER_SMIME_SIGNED
		                                              : LAYER_SMIME_ENCRYPTED,
		                 .data = cms };
	return kind == SMIME_OTHER ? "it holds neither signed nor encrypted data" : NULL;
}

enum layer_finding
layer_find(struct arena *arena, const struct mime_entity *entity, const struct mime_type *type,
           struct layer *layer, const char **problem)
{
	if (mime_type_is(type, "multipart/signed"))
		*problem = read_signed(arena, entity, type, layer);
	else if (mime_type_is(type, "multipart/encrypted"))
		*problem = read_encrypted(arena, entity, type, layer);
	else if (is_cms(arena, entity, type))
		*problem = read_opaque(arena, entity, type, layer);
	else
		return LAYER_ABSENT;
	return *problem == NULL ? LAYER_FOUND : LAYER_MALFORMED;
}
