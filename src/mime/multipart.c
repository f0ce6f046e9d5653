#include "mime/multipart.h"

enum {
	MAX_BOUNDARY_SIZE = 256 /* RFC 2046 says 70 */
};

/* The offset of the first line at or after FROM, itself the start of a line, that begins with "--".
 */
static size_t
find_dashes(struct bytes text, size_t from)
{
	size_t at = from;

	/* Base64 has no dash, so an attachment is passed in one step. */
	while ((at += bytes_find_byte(bytes_tail(text, at), '-')) < text.size) {
		if ((at == from || text.data[at - 1] == '\n') && at + 1 < text.size &&
		    text.data[at + 1] == '-')
			break;
		at += bytes_find_byte(bytes_tail(text, at), '\n');
	}
	return at;
}

static bool
is_padding(struct bytes text)
{
	for (size_t i = 0; i < text.size; i++) {
		if (text.data[i] != ' ' && text.data[i] != '\t')
			return false;
	}
	return true;
}

bool
mime_next_part(struct mime_parts *parts, struct bytes *part)
{
	struct bytes text = parts->rest;

	if (parts->ended)
		return false;
	parts->near_miss = false;
	for (size_t at = find_dashes(text, 0); at < text.size;) {
		struct reader after = { .rest = bytes_tail(text, at + 2) };
		struct reader line = { .rest = reader_line(&after) };
		bool begins =
			bytes_equal(reader_take(&line, parts->boundary.size), parts->boundary);
		bool closes = reader_skip(&line, "--");

		if (begins && is_padding(line.rest)) {
			size_t line_end = at == 0                                ? 0
			                  : at >= 2 && text.data[at - 2] == '\r' ? 2
			                                                         : 1;
			*part = bytes_head(text, at - line_end);
			parts->rest = after.rest;
			parts->ended = parts->closed = closes;
			return true;
		}
		parts->near_miss |= begins;
		at = find_dashes(text, text.size - after.rest.size);
	}
	*part = text;
	parts->ended = true;
	return true;
}

struct mime_parts
mime_parts_of(struct arena *arena, const struct mime_entity *entity, const struct mime_type *type)
{
	struct mime_parts parts = { .rest = entity->body,
		                    .boundary = mime_parameter(arena, type, "boundary") };
	struct bytes preamble;

	parts.ended = parts.boundary.size == 0 || parts.boundary.size > MAX_BOUNDARY_SIZE;
	mime_next_part(&parts, &preamble);
	return parts;
}
