#include "base/base64.h"

#include <pthread.h>
#include <string.h>

enum {
	SPACE = 64,
	PADDING,
	FOREIGN
};

static const char alphabet[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
static uint8_t values[256];

static void
fill_values(void)
{
	memset(values, FOREIGN, sizeof(values));
	for (size_t i = 0; i < 64; i++)
		values[(uint8_t)alphabet[i]] = (uint8_t)i;
	values[' '] = values['\t'] = values['\r'] = values['\n'] = SPACE;
	values['='] = PADDING;
}

void
base64_encode(struct buffer *out, struct bytes bytes)
{
	for (; bytes.size > 0; bytes = bytes_tail(bytes, 3)) {
		uint8_t *digits = buffer_reserve(out, 4);
		uint32_t group = 0;

		for (size_t i = 0; i < 3; i++)
			group = group << 8 | (i < bytes.size ? bytes.data[i] : 0U);
		for (size_t i = 0; i < 4; i++)
			digits[i] = i > bytes.size ? '='
			                           : (uint8_t)alphabet[group >> (18 - 6 * i) & 63];
		out->size += 4;
	}
}

bool
base64_decode(struct buffer *out, struct bytes text)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;
	uint8_t *decoded = buffer_reserve(out, text.size / 4 * 3 + 3);
	size_t size = 0;
	uint32_t group = 0;
	unsigned bits = 0;
	bool padded = false;

	pthread_once(&once, fill_values);
	for (size_t i = 0; i < text.size; i++) {
		uint8_t value = values[text.data[i]];
		if (value < SPACE && !padded) {
			group = group << 6 | value;
			bits += 6;
			if (bits >= 8) {
				bits -= 8;
				decoded[size++] = (uint8_t)(group >> bits);
			}
		} else if (value == PADDING) {
			padded = true;
		} else if (value != SPACE) {
			return false;
		}
	}
	if (bits == 6)
		return false; /* a lone digit holds no whole byte */
	out->size += size;
	return true;
}
