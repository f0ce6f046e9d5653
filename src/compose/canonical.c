#include "compose/canonical.h"

#include "base/text.h"
#include "compose/encode.h"
#include "compose/field.h"
#include "mime/transfer.h"
#include "mime/walk.h"

enum place {
	PLACE_ROOT,
	PLACE_MESSAGE, /* the content of message/rfc822 */
	PLACE_PART,
	PLACE_DIGEST_PART, /* where the default type is message/rfc822 */
};

struct node {
	struct arena arena;
	struct mime_entity entity;
	struct mime_type type;
	enum place place;
	bool last; /* the payload ends where this ends */
	size_t depth;
	size_t *part_count;
	struct error *error;

	struct buffer body;
	const char *encoding; /* a new Content-Transfer-Encoding, or NULL to keep the old */
};

static bool append_node(struct buffer *out, struct node *node);

bool
compose_header_is_sound(struct arena *arena, const struct mime_entity *message, struct error *error)
{
	size_t size = message->body.size;

	if (message->limited)
		return FAIL(error, "a header is over %d bytes or %d fields", MIME_MAX_HEADER_SIZE,
		            MIME_MAX_FIELDS);
	for (size_t i = 0; i < message->field_count; i++)
		size += message->fields[i].whole.size;
	if (message->ambiguous || message->whole.size - size > sizeof("\r\n") - 1 ||
	    (message->field_count > 0 && message->fields[0].whole.data != message->whole.data))
		return FAIL(error, "a header has a bare CR, or a line that is no field");

	struct mime_type type = mime_type_of(arena, message);
	if (type.ambiguous || bytes_find_byte(type.name, '/') == type.name.size ||
	    !compose_is_ascii(type.name))
		return FAIL(error, "a Content-Type is malformed, or is given twice");
	return true;
}

bool
compose_is_protected(struct arena *arena, const struct mime_entity *entity)
{
	struct mime_type type = mime_type_of(arena, entity);
	struct bytes part;

	if (mime_type_is(&type, "multipart/signed") || mime_type_is(&type, "multipart/encrypted"))
		return true;
	if (!mime_type_is(&type, "multipart/mixed"))
		return false;
	struct mime_parts parts = mime_parts_of(arena, entity, &type);
	return mime_next_part(&parts, &part) && parts.ended &&
	       bytes_start_with_nocase(part, "Sig:");
}

static bool
ends_in_one_line_end(struct bytes body)
{
	size_t size = body.size;

	return size > 2 && bytes_start_with(bytes_tail(body, size - 2), "\r\n") &&
	       body.data[size - 3] != '\n';
}

static bool
is_labelled(const struct node *node, const char *encoding)
{
	const struct mime_field *field = mime_find(&node->entity, "Content-Transfer-Encoding");

	return field != NULL && bytes_start_with_nocase(bytes_trim(field->value), encoding);
}

/* For a body that has no encoding. A server that sees the label 8bit may rewrite it. */
static void
label_unencoded(struct node *node)
{
	if (!compose_is_ascii(buffer_bytes(&node->body)))
		node->encoding = "8bit";
	else if (is_labelled(node, "8bit") || is_labelled(node, "binary"))
		node->encoding = "7bit";
}

static bool
convert_leaf(struct node *node)
{
	enum mime_encoding encoding = mime_encoding_of(&node->entity);
	struct bytes content = node->entity.body;
	struct bytes lines = mime_canonical(&node->arena, content);
	bool text = bytes_start_with_nocase(node->type.name, "text/") &&
	            (encoding != MIME_IDENTITY || bytes_find_byte(content, 0) == content.size);

	if (compose_is_robust(lines) &&
	    (text || lines.size == content.size || !is_labelled(node, "binary")) &&
	    (!node->last || ends_in_one_line_end(lines) || encoding == MIME_UNKNOWN_ENCODING)) {
		buffer_append(&node->body, lines);
		label_unencoded(node);
		return true;
	}
	if (!mime_decode_body(&node->arena, &node->entity, &content))
		return FAIL(node->error, "a part must be encoded anew, but its %s",
		            encoding == MIME_BASE64 ? "base64 is damaged"
		                                    : "Content-Transfer-Encoding is unknown");
	if (content.size == 0 || (text && encoding != MIME_BASE64)) {
		node->encoding = "quoted-printable";
		compose_append_quoted_printable(&node->body,
		                                encoding == MIME_IDENTITY ? lines : content);
	} else {
		node->encoding = "base64";
		compose_append_base64(&node->body, content);
	}
	return true;
}

static bool
append_child(struct node *parent, struct bytes bytes, enum place place, bool last)
{
	struct node child = { .place = place,
		              .last = last,
		              .depth = parent->depth + 1,
		              .part_count = parent->part_count,
		              .error = parent->error };

	if (child.depth > MIME_MAX_DEPTH || ++*child.part_count > MIME_MAX_PARTS)
		return FAIL(child.error, "the message has over %d levels or %d parts",
		            MIME_MAX_DEPTH, MIME_MAX_PARTS);
	child.entity = mime_parse(&child.arena, bytes);
	if (compose_header_is_sound(&child.arena, &child.entity, child.error))
		return append_node(&parent->body, &child);

	/* What we cannot take apart may still need no change. */
	bool robust = compose_is_robust(bytes);
	if (robust)
		buffer_append(&parent->body, mime_canonical(&child.arena, bytes));
	arena_free(&child.arena);
	return robust;
}

/* No reader shows a preamble or an epilogue, and they cannot be encoded. */
static void
append_if_robust(struct node *node, struct bytes text)
{
	while (text.size > 0 && bytes_trim(bytes_tail(text, text.size - 1)).size == 0)
		text.size--;
	if (text.size > 0 && compose_is_robust(text)) {
		buffer_append(&node->body, mime_canonical(&node->arena, text));
		buffer_append_string(&node->body, "\r\n");
	}
}

static bool
convert_multipart(struct node *node)
{
	const char *boundary = arena_copy_string(
		&node->arena, mime_parameter(&node->arena, &node->type, "boundary"));
	struct mime_parts parts = mime_parts_of(&node->arena, &node->entity, &node->type);
	enum place place =
		mime_type_is(&node->type, "multipart/digest") ? PLACE_DIGEST_PART : PLACE_PART;
	struct bytes part;

	if (parts.ended || !compose_is_ascii(parts.boundary))
		return FAIL(node->error, "a multipart has no usable boundary, or no part");
	mime_next_part(
		&(struct mime_parts){ .rest = node->entity.body, .boundary = parts.boundary },
		&part);
	append_if_robust(node, part);
	while (mime_next_part(&parts, &part)) {
		buffer_format(&node->body, "--%s\r\n", boundary);
		if (!append_child(node, part, place, false))
			return false;
		buffer_append_string(&node->body, "\r\n");
	}
	buffer_format(&node->body, "--%s--\r\n", boundary);
	if (parts.closed)
		append_if_robust(node, parts.rest);
	return true;
}

static bool
convert_body(struct node *node)
{
	bool plain = mime_encoding_of(&node->entity) == MIME_IDENTITY;
	bool ok = true;

	if (compose_is_protected(&node->arena, &node->entity))
		buffer_append(&node->body, mime_canonical(&node->arena, node->entity.body));
	else if (mime_type_is_multipart(&node->type))
		ok = plain ? convert_multipart(node)
		           : FAIL(node->error, "a multipart has a transfer encoding");
	else if (plain && mime_type_is(&node->type, "message/rfc822"))
		ok = append_child(node, mime_skip_file_prefix(node->entity.body), PLACE_MESSAGE,
		                  node->last);
	else
		return convert_leaf(node);
	label_unencoded(node);
	return ok;
}

/* Without the field, 8-bit text would pass for ASCII once it is encoded. */
static const char *
implied_charset(const struct node *node)
{
	struct bytes body = node->entity.body;

	if (mime_find(&node->entity, "Content-Type") != NULL || node->place == PLACE_DIGEST_PART ||
	    compose_is_ascii(body))
		return NULL;
	return text_is_utf8(body) ? "utf-8" : "unknown-8bit";
}

static bool
keeps_field(const struct node *node, struct bytes name)
{
	if (bytes_is_nocase(name, "Content-Transfer-Encoding"))
		return node->encoding == NULL;
	if (bytes_is_nocase(name, "Content-Length"))
		return node->place != PLACE_ROOT && node->body.size == node->entity.body.size;
	return node->place != PLACE_ROOT || (bytes_start_with_nocase(name, "Content-") &&
	                                     !bytes_is_nocase(name, "Content-Type"));
}

static void
append_header(struct buffer *out, struct node *node)
{
	struct bytes charset = mime_parameter(&node->arena, &node->type, "charset");
	const char *implied = implied_charset(node);
	struct mime_parameter stated = { bytes_from_string("charset"),
		                         bytes_from_string(implied ? implied : "") };
	struct mime_type type =
		implied ? (struct mime_type){ node->type.name, &stated, 1, false } : node->type;

	if (node->place == PLACE_ROOT)
		compose_append_protected_type(out, &type, charset);
	for (size_t i = 0; i < node->entity.field_count; i++)
		if (keeps_field(node, node->entity.fields[i].name))
			compose_append_field(out, &node->entity.fields[i], charset);
	if (node->place == PLACE_MESSAGE && node->encoding != NULL &&
	    mime_find(&node->entity, "MIME-Version") == NULL)
		buffer_append_string(out, "MIME-Version: 1.0\r\n");
	if (node->place != PLACE_ROOT && implied != NULL)
		buffer_format(out, "Content-Type: text/plain; charset=%s\r\n", implied);
	if (node->encoding != NULL)
		buffer_format(out, "Content-Transfer-Encoding: %s\r\n", node->encoding);
	buffer_append_string(out, "\r\n");
}

/* Frees what NODE owns. */
static bool
append_node(struct buffer *out, struct node *node)
{
	node->type = mime_type_of(&node->arena, &node->entity);
	if (node->place == PLACE_DIGEST_PART && mime_find(&node->entity, "Content-Type") == NULL)
		node->type.name = bytes_from_string("message/rfc822");

	bool ok = convert_body(node);
	if (ok) {
		append_header(out, node);
		buffer_append(out, buffer_bytes(&node->body));
	}
	buffer_free(&node->body);
	arena_free(&node->arena);
	return ok;
}

bool
compose_append_content(struct buffer *out, const struct mime_entity *message, struct error *error)
{
	size_t part_count = 0;
	struct node root = { .entity = *message,
		             .place = PLACE_ROOT,
		             .last = true,
		             .part_count = &part_count,
		             .error = error };

	if (!append_node(out, &root))
		return false;
	/* What had to stay as it was may still end in another way, but outside any content. */
	while (out->data[out->size - 1] == '\n' && !ends_in_one_line_end(buffer_bytes(out)))
		out->size -= 2;
	if (!ends_in_one_line_end(buffer_bytes(out)))
		buffer_append_string(out, "\r\n");
	return true;
}
