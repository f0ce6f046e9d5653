#include "cli/html_text.h"

#include <string.h>

#include "base/text.h"

struct tag {
	struct bytes name;
	bool closing;
	bool is_legacy_display;
};

struct converter {
	struct buffer *out;
	bool hide_legacy;
	size_t hidden_depth; /* of the divs within Legacy Display */
	bool preformatted;
};

static bool
is_space(uint8_t byte)
{
	return byte == ' ' || byte == '\t' || byte == '\r' || byte == '\n' || byte == '\f';
}

static void
skip_space(struct reader *reader)
{
	while (reader->rest.size > 0 && is_space(reader->rest.data[0]))
		reader_u8(reader);
}

static struct bytes
take_until(struct reader *reader, const char *stops)
{
	size_t size = 0;

	while (size < reader->rest.size && !is_space(reader->rest.data[size]) &&
	       (reader->rest.data[size] == 0 || strchr(stops, reader->rest.data[size]) == NULL))
		size++;
	return reader_take(reader, size);
}

/* Whether WORD is among the WORDS, in any case. */
static bool
is_listed(struct bytes word, struct bytes words)
{
	for (struct reader reader = { .rest = words }; reader.rest.size > 0; reader_u8(&reader)) {
		if (word.size > 0 && bytes_equal_nocase(take_until(&reader, ""), word))
			return true;
	}
	return false;
}

static struct bytes
take_value(struct reader *reader)
{
	if (!bytes_start_with(reader->rest, "\"") && !bytes_start_with(reader->rest, "'"))
		return take_until(reader, ">");
	uint8_t quote = reader_u8(reader);
	struct bytes value = reader_take(reader, bytes_find_byte(reader->rest, quote));
	reader_u8(reader);
	return value;
}

/* READER is past the "<". */
static struct tag
take_tag(struct reader *reader)
{
	struct tag tag = { .closing = reader_skip(reader, "/") };

	tag.name = take_until(reader, "/>");
	for (skip_space(reader); reader->rest.size > 0 && !reader_skip(reader, ">");
	     skip_space(reader)) {
		struct bytes name = take_until(reader, "=>");

		skip_space(reader);
		if (reader_skip(reader, "=")) {
			skip_space(reader);
			struct bytes value = take_value(reader);
			tag.is_legacy_display |=
				bytes_is_nocase(name, "class") &&
				is_listed(bytes_from_string("header-protection-legacy-display"),
			                  value);
		}
	}
	return tag;
}

static uint8_t
last_byte(const struct buffer *out, size_t back)
{
	return out->size >= back ? out->data[out->size - back] : '\n';
}

static void
skip_raw_text(struct reader *reader, struct bytes name)
{
	do
		reader_take(reader, bytes_find(reader->rest, bytes_from_string("</")));
	while (reader_skip(reader, "</") &&
	       !bytes_equal_nocase(bytes_head(reader->rest, name.size), name));
	take_tag(reader);
}

static void
apply_tag(struct converter *converter, struct reader *reader)
{
	struct tag tag = take_tag(reader);
	struct buffer *out = converter->out;

	if (!tag.closing && is_listed(tag.name, bytes_from_string("script style title")))
		skip_raw_text(reader, tag.name);
	if (bytes_is_nocase(tag.name, "div") &&
	    (converter->hidden_depth > 0 ||
	     (converter->hide_legacy && tag.is_legacy_display && !tag.closing)))
		converter->hidden_depth =
			tag.closing ? converter->hidden_depth - 1 : converter->hidden_depth + 1;
	if (converter->hidden_depth > 0)
		return;

	bool paragraph = is_listed(
		tag.name, bytes_from_string("p pre blockquote table ul ol h1 h2 h3 h4 h5 h6"));
	if (bytes_is_nocase(tag.name, "pre"))
		converter->preformatted = !tag.closing;
	if (bytes_is_nocase(tag.name, "br") ||
	    (last_byte(out, 1) != '\n' &&
	     (paragraph || is_listed(tag.name, bytes_from_string("div li tr hr")))))
		buffer_append_byte(out, '\n');
	if (paragraph && last_byte(out, 2) != '\n')
		buffer_append_byte(out, '\n');
	if (!tag.closing && bytes_is_nocase(tag.name, "li"))
		buffer_append_string(out, "- ");
	if (tag.closing && is_listed(tag.name, bytes_from_string("td th")))
		buffer_append_byte(out, ' ');
}

/* READER is past the "&". What is not known here stays as it is written. */
static int32_t
take_reference(struct reader *reader)
{
	static const struct {
		const char *name;
		int32_t character;
	} named[] = { { "amp;", '&' },  { "lt;", '<' },    { "gt;", '>' },
		      { "quot;", '"' }, { "apos;", '\'' }, { "nbsp;", ' ' } };
	struct reader ahead = *reader;
	uint64_t number;

	for (size_t i = 0; i < COUNT_OF(named); i++) {
		if (reader_skip(reader, named[i].name))
			return named[i].character;
	}
	if (!reader_skip(&ahead, "#") || !reader_decimal(&ahead, 0x10ffff, &number) ||
	    !reader_skip(&ahead, ";"))
		return '&';
	*reader = ahead;
	return (int32_t)number;
}

void
html_text_append(struct buffer *out, struct bytes html, bool hide_legacy)
{
	struct converter converter = { .out = out, .hide_legacy = hide_legacy };

	for (struct reader reader = { .rest = html }; reader.rest.size > 0;) {
		if (reader_skip(&reader, "<!--")) {
			reader_take(&reader, bytes_find(reader.rest, bytes_from_string("-->")));
			reader_skip(&reader, "-->");
			continue;
		}

		uint8_t byte = reader_u8(&reader);
		if (byte == '<' && reader.rest.size > 0 && !is_space(reader.rest.data[0]))
			apply_tag(&converter, &reader);
		else if (converter.hidden_depth > 0)
			continue;
		else if (byte == '&')
			text_append_character(out, take_reference(&reader));
		else if (!is_space(byte) || converter.preformatted)
			buffer_append_byte(out, byte);
		else if (!is_space(last_byte(out, 1)))
			buffer_append_byte(out, ' ');
	}
}
