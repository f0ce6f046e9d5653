/* Unfolding, and the encoded words of RFC 2047. */
#include "base/base64.h"
#include "mime/charset.h"
#include "mime/transfer.h"
#include "mime/value.h"

struct decoder {
	struct buffer *out;
	struct bytes likely_charset;
	bool certain;
	/* Neighbouring words are converted together, since senders split characters between them.
	 */
	struct bytes charset;
	struct buffer octets;
};

static void
append_plain(struct decoder *decoder, struct bytes text)
{
	for (struct reader lines = { .rest = text }; lines.rest.size > 0;)
		decoder->certain &= charset_convert_raw(decoder->out, decoder->likely_charset,
		                                        reader_line(&lines));
}

static void
flush_words(struct decoder *decoder)
{
	struct bytes octets = buffer_bytes(&decoder->octets);

	if (octets.size > 0 && !charset_convert(decoder->out, decoder->charset, octets))
		decoder->certain &=
			charset_convert_raw(decoder->out, decoder->likely_charset, octets);
	decoder->octets.size = 0;
}

/* Takes up to the next "?", and that too. */
static struct bytes
take_section(struct reader *reader)
{
	struct bytes section = reader_take(reader, bytes_find_byte(reader->rest, '?'));

	reader_u8(reader);
	return section;
}

/* Takes the word at READER, which is past its "=?", and gives its octets. */
static bool
take_word(struct reader *reader, struct bytes *charset, struct buffer *octets)
{
	*charset = take_section(reader);
	struct bytes encoding = take_section(reader);
	struct bytes text = take_section(reader);

	*charset = bytes_head(*charset, bytes_find_byte(*charset, '*')); /* RFC 2231's language */
	octets->size = 0;
	if (!reader_skip(reader, "=") || charset->size == 0)
		return false;
	if (!bytes_is_nocase(encoding, "Q"))
		return bytes_is_nocase(encoding, "B") && base64_decode(octets, text);
	for (struct reader lines = { .rest = text }; lines.rest.size > 0;)
		mime_append_unescaped(octets, reader_line(&lines), true);
	return true;
}

static void
decode(struct decoder *decoder, struct bytes value)
{
	const struct bytes opening = bytes_from_string("=?");
	struct buffer octets = { 0 };

	for (size_t at = bytes_find(value, opening); at < value.size;) {
		struct reader reader = { .rest = bytes_tail(value, at + 2) };
		struct bytes before = bytes_head(value, at);
		struct bytes charset;

		if (!take_word(&reader, &charset, &octets)) {
			at += 2 + bytes_find(bytes_tail(value, at + 2), opening);
			continue;
		}
		bool adjacent = decoder->charset.size > 0 && bytes_trim(before).size == 0;
		if (!adjacent || !bytes_equal_nocase(charset, decoder->charset))
			flush_words(decoder);
		if (!adjacent)
			append_plain(decoder, before);
		decoder->charset = charset;
		buffer_append(&decoder->octets, buffer_bytes(&octets));
		value = reader.rest;
		at = bytes_find(value, opening);
	}
	flush_words(decoder);
	append_plain(decoder, value);
	buffer_free(&octets);
}

static void
blank_out(struct buffer *out, size_t at, uint8_t byte)
{
	while ((at += bytes_find_byte(bytes_tail(buffer_bytes(out), at), byte)) < out->size)
		out->data[at] = ' ';
}

bool
mime_append_text(struct buffer *out, struct bytes value, struct bytes charset)
{
	struct decoder decoder = { .out = out, .likely_charset = charset, .certain = true };
	size_t start = out->size;

	decode(&decoder, bytes_trim(value));
	buffer_free(&decoder.octets);

	/* An encoded word can hold a line break, which would let one field pass for two. */
	blank_out(out, start, '\r');
	blank_out(out, start, '\n');
	return decoder.certain;
}
