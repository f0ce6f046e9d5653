/* The mbox format (RFC 4155), in its mboxrd and mboxo dialects. */
#include "cli/mail_files.h"
#include "mime/entity.h"

static bool
has_time(struct bytes line)
{
	for (size_t i = 1; i + 1 < line.size; i++) {
		if (line.data[i] == ':' && (unsigned)(line.data[i - 1] - '0') <= 9 &&
		    (unsigned)(line.data[i + 1] - '0') <= 9)
			return true;
	}
	return false;
}

/* Stricter than "From ", since a message that was saved alone has its body unquoted. */
static bool
is_separator(struct bytes text)
{
	struct reader reader = { .rest = text };
	struct bytes line = reader_line(&reader);
	struct bytes rest = bytes_trim(bytes_tail(line, 5));

	return (has_time(rest) || rest.size <= 1) &&
	       (mime_is_field(reader.rest) || bytes_start_with(reader.rest, ">From "));
}

static struct bytes
without_mark(struct bytes content)
{
	return bytes_tail(content, bytes_start_with(content, "\xef\xbb\xbf") ? 3 : 0);
}

bool
mail_is_mbox(struct bytes content)
{
	return bytes_start_with(without_mark(content), "From ") &&
	       !mime_is_field(without_mark(content));
}

bool
mail_next_in_mbox(struct reader *mbox, struct bytes *message)
{
	const struct bytes opening = bytes_from_string("\nFrom ");
	size_t end = 0;

	if (mbox->rest.size == 0)
		return false;
	reader_line(mbox);
	do
		end += bytes_find(bytes_tail(mbox->rest, end), opening) + 1;
	while (end < mbox->rest.size && !is_separator(bytes_tail(mbox->rest, end)));

	*message = bytes_head(mbox->rest, end);
	mbox->rest = bytes_tail(mbox->rest, end);
	return true;
}

/* Takes one ">" from each line that has from one to MOST of them before "From ". */
static void
unquote(struct buffer *out, struct bytes message, size_t most)
{
	for (struct reader reader = { .rest = message }; reader.rest.size > 0;) {
		struct bytes line = bytes_head(reader.rest, bytes_find_byte(reader.rest, '\n') + 1);
		size_t marks = 0;

		while (marks < line.size && line.data[marks] == '>')
			marks++;
		bool quoted = marks > 0 && marks <= most &&
		              bytes_start_with(bytes_tail(line, marks), "From ");
		buffer_append(out, bytes_tail(reader_take(&reader, line.size), quoted));
	}
}

struct verdict *
mail_verify_quoted(const struct verifier *verifier, struct bytes message, int64_t arrival,
                   unsigned flags)
{
	static const size_t dialects[] = { SIZE_MAX, 1,
		                           0 }; /* mboxrd, mboxo, and not quoted at all */
	struct verdict *chosen = NULL;

	if (message.size > verifier_max_size(verifier) ||
	    bytes_find(message, bytes_from_string(">From ")) == message.size)
		return verify_message(verifier, message, arrival, flags);
	for (size_t i = 0; i < COUNT_OF(dialects) &&
	                   (chosen == NULL || !verdict_status_is_signed(chosen->status));
	     i++) {
		struct buffer unquoted = { 0 };

		unquote(&unquoted, message, dialects[i]);
		struct verdict *verdict =
			verify_message(verifier, buffer_bytes(&unquoted), arrival, flags);
		bool better = chosen == NULL || verdict_status_is_signed(verdict->status);
		verdict_free(better ? chosen : verdict);
		chosen = better ? verdict : chosen;
		buffer_free(&unquoted);
	}
	return chosen;
}
