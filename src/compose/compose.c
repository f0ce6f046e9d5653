/* The composition algorithm of draft-gallagher-email-unobtrusive-signatures, and RFC 3156. */
#include "compose/compose.h"

#include "base/base64.h"
#include "base/digest.h"
#include "compose/canonical.h"
#include "compose/encode.h"
#include "compose/field.h"
#include "mime/transfer.h"
#include "mime/value.h"
#include "openpgp/armor.h"
#include "smime/smime.h"

enum {
	SIGNATURE_BYTES_PER_LINE = 48
};

/* Returns "encrypted", "signed" or NULL. */
static const char *
protection_of(struct arena *arena, const struct mime_entity *message)
{
	struct mime_type type = mime_type_of(arena, message);
	struct bytes body = message->body;

	if (mime_type_is_multipart(&type)) {
		if (!compose_is_protected(arena, message))
			return NULL;
		return mime_type_is(&type, "multipart/encrypted") ? "encrypted" : "signed";
	}
	mime_decode_body(arena, message, &body);
	if (mime_type_is(&type, "application/pkcs7-mime") ||
	    mime_type_is(&type, "application/x-pkcs7-mime"))
		return smime_kind_of(body) == SMIME_SIGNED ? "signed" : "encrypted";
	if (smime_kind_of(body) == SMIME_ENCRYPTED ||
	    bytes_start_with(bytes_trim(body), "-----BEGIN PGP MESSAGE-----"))
		return "encrypted";
	return NULL;
}

static void
append_own_fields(struct buffer *out, const struct mime_entity *message, struct bytes charset,
                  bool inside)
{
	for (size_t i = 0; i < message->field_count; i++) {
		struct bytes name = message->fields[i].name;
		/* The mail system takes these out of the outer header, but could not do so inside.
		 */
		bool blind = bytes_is_nocase(name, "Bcc") || bytes_is_nocase(name, "Resent-Bcc");

		if (!mime_is_structural(name) && !bytes_is_nocase(name, "Sig") &&
		    !(inside && blind))
			compose_append_field(out, &message->fields[i], charset);
	}
	buffer_append_string(out, "MIME-Version: 1.0\r\n");
}

bool
compose_prepare(struct arena *arena, struct bytes message, struct compose_draft *draft,
                struct error *error)
{
	struct mime_entity entity = mime_parse(arena, mime_skip_file_prefix(message));
	struct buffer outer = { 0 };
	struct buffer payload = { 0 };

	if (entity.field_count == 0)
		return FAIL(error, "the input is not a message: it has no header field");
	if (!compose_header_is_sound(arena, &entity, error))
		return false;
	const char *protection = protection_of(arena, &entity);
	if (protection != NULL)
		return FAIL(error, "the message is already %s", protection);
	draft->sender = mime_sender(arena, &entity);
	if (draft->sender == NULL)
		return FAIL(error, "the message needs exactly one From field, with one address");

	struct mime_type type = mime_type_of(arena, &entity);
	struct bytes charset = mime_parameter(arena, &type, "charset");
	append_own_fields(&outer, &entity, charset, false);
	append_own_fields(&payload, &entity, charset, true);
	bool ok = compose_append_content(&payload, &entity, error);
	arena_adopt(arena, outer.data);
	arena_adopt(arena, payload.data);
	draft->outer = buffer_bytes(&outer);
	draft->payload = buffer_bytes(&payload);
	return ok;
}

/* Appends the outer header and the first delimiter. A payload cannot hold its own digest. */
static const char *
begin_message(struct buffer *out, struct arena *arena, const struct compose_draft *draft,
              const char *type)
{
	struct digest digest = digest_of(draft->payload);
	const char *boundary = arena_format(arena, "=_%.32s", digest_format(&digest).text);

	buffer_append(out, draft->outer);
	buffer_format(out, "Content-Type: %s; boundary=\"%s\"\r\n", type, boundary);
	if (!compose_is_ascii(draft->payload))
		buffer_append_string(out, "Content-Transfer-Encoding: 8bit\r\n");
	buffer_format(out, "\r\n--%s\r\n", boundary);
	return boundary;
}

static void
append_sig_field(struct buffer *out, struct bytes signature)
{
	for (const char *start = "Sig: t=p; b="; signature.size > 0; start = " ") {
		buffer_append_string(out, start);
		base64_encode(out, bytes_head(signature, SIGNATURE_BYTES_PER_LINE));
		buffer_append_string(out, "\r\n");
		signature = bytes_tail(signature, SIGNATURE_BYTES_PER_LINE);
	}
}

void
compose_unobtrusive(struct buffer *out, const struct compose_draft *draft,
                    const struct bytes *signatures, size_t count)
{
	struct arena arena = { 0 };
	const char *boundary = begin_message(out, &arena, draft, "multipart/mixed");

	for (size_t i = 0; i < count; i++)
		append_sig_field(out, signatures[i]);
	buffer_append(out, draft->payload);
	buffer_format(out, "\r\n--%s--\r\n", boundary);
	arena_free(&arena);
}

void
compose_pgp_mime(struct buffer *out, const struct compose_draft *draft,
                 const struct bytes *signatures, size_t count, const char *digest)
{
	struct arena arena = { 0 };
	struct buffer packets = { 0 };
	struct buffer armored = { 0 };
	const char *type = arena_format(
		&arena,
		"multipart/signed; protocol=\"application/pgp-signature\";\r\n micalg=pgp-%s",
		digest);
	const char *boundary = begin_message(out, &arena, draft, type);

	for (size_t i = 0; i < count; i++)
		buffer_append(&packets, signatures[i]);
	armor_append(&armored, "SIGNATURE", buffer_bytes(&packets));
	buffer_append(out, draft->payload);
	buffer_format(out,
	              "\r\n--%s\r\nContent-Type: application/pgp-signature; "
	              "name=\"signature.asc\"\r\n\r\n",
	              boundary);
	buffer_append(out, mime_canonical(&arena, buffer_bytes(&armored)));
	buffer_format(out, "\r\n--%s--\r\n", boundary);
	buffer_free(&armored);
	buffer_free(&packets);
	arena_free(&arena);
}
