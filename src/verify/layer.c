/* The layers of RFC 1847, RFC 3156 and RFC 8551. */
#include "verify/layer.h"

#include "mime/multipart.h"
#include "mime/transfer.h"
#include "openpgp/armor.h"
#include "smime/smime.h"

#define AMBIGUOUS "mail programs may disagree on its header, which is malformed or has two types"

/* Only its armor's two lines may begin with dashes, and nothing may follow them. */
static bool
is_just_armor(struct arena *arena, struct bytes part)
{
	struct mime_entity entity = mime_parse(arena, part);
	struct bytes body = bytes_trim(entity.body);
	struct bytes end = bytes_tail(body, bytes_find(body, bytes_from_string("-----END PGP ")));
	size_t count = mime_count_dashed_lines(part, (struct bytes){ 0 });

	return count == 0 ||
	       (count == 2 && mime_encoding_of(&entity) == MIME_IDENTITY &&
	        bytes_start_with(body, "-----BEGIN PGP ") && end.size > 0 &&
	        bytes_find_byte(end, '\n') == end.size && bytes_find_byte(end, '\r') == end.size);
}

/*
 * Whether a mail program could find a part of a forger's in the text that no signature covers.
 * Some match a boundary by its prefix, and some read another boundary from an odd spelling.
 */
static bool
may_hide_part(struct arena *arena, const struct mime_entity *entity,
              const struct mime_parts *splitter, struct bytes second)
{
	const struct bytes any = { 0 };

	if (mime_boundary_is_plain(entity, splitter->boundary))
		return mime_count_dashed_lines(splitter->preamble, splitter->boundary) > 0 ||
		       mime_count_dashed_lines(second, splitter->boundary) > 0;
	return mime_count_dashed_lines(splitter->preamble, any) > 0 ||
	       mime_count_dashed_lines(splitter->rest, any) > 0 || !is_just_armor(arena, second);
}

const char *
layer_split(struct arena *arena, const struct mime_entity *entity, const struct mime_type *type,
            struct bytes *parts, size_t count)
{
	if (entity->ambiguous || type->ambiguous)
		return AMBIGUOUS;
	if (mime_encoding_of(entity) != MIME_IDENTITY)
		return "a multipart may have no transfer encoding";

	struct mime_parts splitter = mime_parts_of(arena, entity, type);
	for (size_t i = 0; i < count; i++) {
		if (!mime_next_part(&splitter, &parts[i]))
			return "it lacks a part, or a usable boundary";
	}
	if (!splitter.ended)
		return "it has a further part, which nothing covers";
	if (!splitter.closed)
		return "it lacks its closing boundary";
	if (may_hide_part(arena, entity, &splitter, count > 1 ? parts[1] : (struct bytes){ 0 }))
		return "a line outside the signed part looks like a boundary";
	return NULL;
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
