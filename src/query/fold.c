#include "query/fold.h"

#include <stdlib.h>
#include <string.h>

#include <idn2.h>
#include <unicase.h>
#include <unictype.h>
#include <uninorm.h>

#include "base/text.h"

struct range {
	int32_t first;
	int32_t last;
};

/* Accents, Hebrew and Arabic vowel points, and variation selectors. Other marks spell the word. */
static const struct range ignored[] = {
	{ 0x300, 0x36f },   { 0x591, 0x5bd },   { 0x5bf, 0x5bf },   { 0x5c1, 0x5c2 },
	{ 0x640, 0x640 },   { 0x64b, 0x65f },   { 0x670, 0x670 },   { 0x1ab0, 0x1aff },
	{ 0x1dc0, 0x1dff }, { 0x20d0, 0x20ff }, { 0xfe00, 0xfe0f }, { 0xfe20, 0xfe2f },
};

/* Thai, Lao, Tibetan, Myanmar, Khmer, and the scripts of Chinese, Japanese and Korean. */
static const struct range unspaced[] = {
	{ 0xe00, 0x109f },  { 0x1780, 0x17ff }, { 0x2e80, 0x9fff },
	{ 0xac00, 0xd7af }, { 0xf900, 0xfaff }, { 0x20000, 0x3ffff },
};

/* Letters that Unicode does not decompose, but that people type without their stroke. */
static const struct {
	int32_t character;
	const char *plain;
} respelt[] = {
	{ 0xe6, "ae" }, { 0xf0, "d" },  { 0xf8, "o" },  { 0xfe, "th" },  { 0x111, "d" },
	{ 0x127, "h" }, { 0x131, "i" }, { 0x142, "l" }, { 0x153, "oe" },
};

static bool
is_among(const struct range *ranges, size_t count, int32_t character)
{
	for (size_t i = 0; i < count && character >= ranges[i].first; i++) {
		if (character <= ranges[i].last)
			return true;
	}
	return false;
}

static bool
is_ascii(struct bytes text)
{
	uint8_t all = 0;

	for (size_t i = 0; i < text.size; i++)
		all |= text.data[i];
	return all < 0x80;
}

/* A lower-case letter or a digit, or else 0. */
static uint8_t
fold_ascii(int32_t character)
{
	if (character >= 'A' && character <= 'Z')
		return (uint8_t)(character - 'A' + 'a');
	bool kept =
		(character >= 'a' && character <= 'z') || (character >= '0' && character <= '9');
	return kept ? (uint8_t)character : 0;
}

static void
append_unaccented(struct buffer *out, int32_t character)
{
	for (size_t i = 0; i < COUNT_OF(respelt); i++) {
		if (respelt[i].character == character) {
			buffer_append_string(out, respelt[i].plain);
			return;
		}
	}
	if (!is_among(ignored, COUNT_OF(ignored), character) &&
	    !uc_is_general_category((ucs4_t)character, UC_FORMAT))
		text_append_character(out, character);
}

/* Composed again at the end, so that a Hangul syllable or a voiced kana is one character. */
static uint8_t *
strip(struct bytes text, size_t *size)
{
	struct buffer plain = { 0 };

	text_append_valid(&plain, text);
	uint8_t *folded =
		memory_check(u8_casefold(plain.data, plain.size, NULL, UNINORM_NFKD, NULL, size));
	plain.size = 0;
	for (struct reader reader = { .rest = { folded, *size } }; reader.rest.size > 0;)
		append_unaccented(&plain, text_next(&reader));
	uint8_t *composed =
		memory_check(u8_normalize(UNINORM_NFC, plain.data, plain.size, NULL, size));
	free(folded);
	buffer_free(&plain);
	return composed;
}

static void
end_word(struct buffer *out)
{
	if (out->size > 0 && out->data[out->size - 1] != ' ')
		buffer_append_byte(out, ' ');
}

static void
split_ascii(struct buffer *out, struct bytes text)
{
	uint8_t *next = buffer_reserve(out, text.size);

	for (size_t i = 0; i < text.size; i++) {
		uint8_t letter = fold_ascii(text.data[i]);
		if (letter != 0)
			*next++ = letter;
		else if (next > out->data && next[-1] != ' ')
			*next++ = ' ';
	}
	out->size = (size_t)(next - out->data);
}

static void
split_character(struct buffer *out, int32_t character)
{
	bool letter = uc_is_general_category_withtable(
		(ucs4_t)character, UC_CATEGORY_MASK_L | UC_CATEGORY_MASK_M | UC_CATEGORY_MASK_N);
	bool alone = letter ? is_among(unspaced, COUNT_OF(unspaced), character)
	                    : uc_is_general_category((ucs4_t)character, UC_CATEGORY_So);

	if (alone || !letter)
		end_word(out);
	if (alone || letter)
		text_append_character(out, character < 0x80 ? fold_ascii(character) : character);
	if (alone)
		end_word(out);
}

void
fold_words(struct buffer *out, struct bytes text)
{
	if (is_ascii(text)) {
		split_ascii(out, text);
	} else {
		size_t size = 0;
		uint8_t *stripped = strip(text, &size);
		for (struct reader reader = { .rest = { stripped, size } }; reader.rest.size > 0;)
			split_character(out, text_next(&reader));
		free(stripped);
	}
	end_word(out);
}

static void
append_escaped(struct buffer *out, struct bytes text)
{
	for (size_t i = 0; i < text.size; i++) {
		uint8_t byte = text.data[i];

		if (byte >= 0x80 || byte == '.' || fold_ascii(byte) != 0) {
			buffer_append_byte(out, fold_ascii(byte) != 0 ? fold_ascii(byte) : byte);
		} else {
			char escape[] = "%00";
			text_hex(escape + 1, (struct bytes){ &byte, 1 }, false);
			buffer_append_string(out, escape);
		}
	}
}

void
fold_name(struct buffer *out, struct bytes name)
{
	append_escaped(out, name);
	end_word(out);
}

static void
append_domain(struct buffer *out, struct bytes domain)
{
	struct buffer text = { 0 };
	char *labels = NULL;

	if (!is_ascii(domain)) {
		buffer_append(&text, domain);
		if (idn2_to_ascii_8z(buffer_string(&text), &labels,
		                     IDN2_NFC_INPUT | IDN2_NONTRANSITIONAL) == IDN2_OK)
			domain = bytes_from_string(labels);
	}
	buffer_append_byte(out, '@');
	fold_name(out, domain);
	idn2_free(labels);
	buffer_free(&text);
}

static size_t
find_last_at(struct bytes address)
{
	const uint8_t *at = address.size > 0 ? memrchr(address.data, '@', address.size) : NULL;

	return at != NULL ? (size_t)(at - address.data) : address.size;
}

void
fold_address(struct buffer *out, struct bytes address)
{
	size_t at = find_last_at(address);

	append_escaped(out, bytes_head(address, at));
	append_domain(out, bytes_tail(address, at + 1));
}

void
fold_address_and_domain(struct buffer *out, struct bytes address)
{
	size_t at = find_last_at(address);

	if (at == 0 || at + 1 >= address.size)
		return;
	fold_address(out, address);
	fold_address(out, bytes_tail(address, at));
}

/* Takes the rest of a quoted string or a comment (RFC 5322 section 3.2), unless it never ends. */
static bool
skip_enclosed(struct reader *reader, uint8_t closer)
{
	struct reader ahead = *reader;

	for (size_t depth = 1; depth > 0 && !ahead.failed;) {
		uint8_t byte = reader_u8(&ahead);
		if (byte == '\\')
			reader_u8(&ahead);
		else if (byte == closer)
			depth--;
		else if (byte == '(' && closer == ')')
			depth++;
	}
	if (!ahead.failed)
		*reader = ahead;
	return !ahead.failed;
}

/*
 * Takes a mailbox and returns its address: what the last angle brackets hold, or else the last word
 * with an @. VALUE has had its encoded words decoded, so an RFC 5322 parser would refuse much of
 * it.
 */
static struct bytes
take_address(struct reader *reader, bool *balanced)
{
	struct bytes word = reader->rest;
	struct bytes address = { 0 };
	bool bracketed = false;

	for (bool has_at = false; reader->rest.size > 0;) {
		uint8_t byte = reader_u8(reader);
		if (byte == ',' || byte == ';')
			break;
		if (*balanced && (byte == '"' || byte == '('))
			*balanced = skip_enclosed(reader, byte == '(' ? ')' : '"');
		if (byte == '<') {
			address =
				bytes_trim(reader_take(reader, bytes_find_byte(reader->rest, '>')));
			bracketed = true;
		}
		if (byte == ' ' || byte == '\t' || byte == ':' || byte == '(') {
			word = reader->rest;
			has_at = false;
		}
		has_at |= byte == '@';
		if (has_at && !bracketed)
			address = bytes_head(word, word.size - reader->rest.size);
	}
	return address;
}

void
fold_address_list(struct buffer *out, struct bytes value)
{
	bool balanced = true;

	for (struct reader reader = { .rest = value }; reader.rest.size > 0;)
		fold_address_and_domain(out, take_address(&reader, &balanced));
}
