#include "base/address.h"

#include <string.h>

#include <idn2.h>

#include "base/text.h"

enum {
	MAX_ADDRESS_SIZE = 1024
};

static uint8_t
lower(uint8_t byte)
{
	return byte >= 'A' && byte <= 'Z' ? (uint8_t)(byte - 'A' + 'a') : byte;
}

/* RFC 5322's atext and the dot, with UTF-8 as in RFC 6532. */
static bool
is_plain(struct bytes text)
{
	for (size_t i = 0; i < text.size; i++) {
		if (text.data[i] <= ' ' || strchr("()<>[]:;@\\,\"", text.data[i]) != NULL)
			return false;
	}
	return text.size > 0;
}

static bool
append_local_part(struct buffer *out, struct bytes local)
{
	struct reader reader = { .rest = local };
	struct buffer unquoted = { 0 };

	if (!reader_skip(&reader, "\"")) {
		buffer_append(out, local);
		return is_plain(local);
	}
	for (uint8_t byte; (byte = reader_u8(&reader)) != '"' && !reader.failed;)
		buffer_append_byte(&unquoted, byte == '\\' ? reader_u8(&reader) : byte);
	buffer_append(out, is_plain(buffer_bytes(&unquoted)) ? buffer_bytes(&unquoted) : local);
	buffer_free(&unquoted);
	return !reader.failed && reader.rest.size == 0;
}

/* Strict IDNA2008. The mappings of UTS 46 would make addresses equal that the RFC keeps apart. */
static bool
convert_domain(struct buffer *out, size_t start)
{
	bool ascii = true;
	uint8_t *converted;

	for (size_t i = start; i < out->size; i++)
		ascii &= out->data[i] < 0x80;
	if (ascii)
		return true;
	if (idn2_lookup_u8((const uint8_t *)buffer_string(out) + start, &converted,
	                   IDN2_NFC_INPUT | IDN2_NO_TR46) != IDN2_OK)
		return false;
	out->size = start;
	buffer_append_string(out, (const char *)converted);
	idn2_free(converted);
	return true;
}

static bool
is_printable(struct bytes text)
{
	for (struct reader reader = { .rest = text }; reader.rest.size > 0;) {
		if (text_is_control(text_next(&reader)))
			return false;
	}
	return true;
}

const char *
address_normalize(struct arena *arena, struct bytes text)
{
	const uint8_t *at = text.size > 0 ? memrchr(text.data, '@', text.size) : NULL;
	if (at == NULL || text.size > MAX_ADDRESS_SIZE || !is_printable(text))
		return NULL;

	struct bytes local = bytes_head(text, (size_t)(at - text.data));
	struct bytes domain = bytes_tail(text, local.size + 1);
	struct buffer out = { 0 };
	bool literal =
		bytes_start_with(domain, "[") && bytes_find_byte(domain, ']') == domain.size - 1;
	bool ok = append_local_part(&out, local) && (literal || is_plain(domain));

	buffer_append_byte(&out, '@');
	buffer_append(&out, domain);
	for (size_t i = 0; i < out.size; i++)
		out.data[i] = lower(out.data[i]);
	ok = ok && convert_domain(&out, out.size - domain.size);

	const char *address = ok ? arena_copy_string(arena, buffer_bytes(&out)) : NULL;
	buffer_free(&out);
	return address;
}
