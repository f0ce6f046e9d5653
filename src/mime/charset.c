#include "mime/charset.h"

#include <errno.h>
#include <iconv.h>
#include <pthread.h>
#include <string.h>
#include <strings.h>

#include "base/text.h"

enum {
	MAX_NAME_LENGTH = 40,
	MAX_KEPT = 2048,
	STEP = 4096,
};

/* What mail programs mean by these labels, which is more than the labels say. */
static const char *const aliases[][2] = {
	{ "iso-8859-1", "CP1252" },       { "latin1", "CP1252" },
	{ "gb2312", "GB18030" },          { "gbk", "GB18030" },
	{ "ks_c_5601-1987", "CP949" },    { "euc-kr", "CP949" },
	{ "shift_jis", "CP932" },         { "x-sjis", "CP932" },
	{ "iso-8859-8-i", "ISO-8859-8" }, { "iso-2022-jp", "ISO-2022-JP-3" },
	{ "unicode-1-1-utf-7", "UTF-7" }, { "x-mac-roman", "MACINTOSH" },
};

static bool
is_unicode_or_ascii(struct bytes charset)
{
	return bytes_is_nocase(charset, "utf-8") || bytes_is_nocase(charset, "utf8") ||
	       bytes_is_nocase(charset, "us-ascii");
}

/*
 * glibc unloads a charset's module soon after its last use, and a header that keeps changing
 * charsets would spend seconds in dlopen. One converter for each name, of the thousand or so that
 * iconv knows, therefore stays open and unused.
 */
static void
keep_loaded(const char *name)
{
	static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
	static struct kept {
		char *name;
		iconv_t converter;
	} * kept;
	static size_t count;
	size_t at = 0;

	pthread_mutex_lock(&lock);
	while (at < count && strcasecmp(kept[at].name, name) != 0)
		at++;
	if (at == count && count < MAX_KEPT) {
		kept = memory_grow(kept, count, sizeof(*kept));
		kept[count++] =
			(struct kept){ memory_copy_string(name), iconv_open("UTF-8", name) };
	}
	pthread_mutex_unlock(&lock);
}

/* The name comes from mail, and iconv gives "/" and the empty name meanings of their own. */
static bool
open_converter(struct bytes charset, iconv_t *converter)
{
	char name[MAX_NAME_LENGTH + 1] = "";
	const char *chosen = name;

	if (charset.size == 0 || charset.size > MAX_NAME_LENGTH)
		return false;
	memcpy(name, charset.data, charset.size);
	if (strspn(name, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_.:") !=
	    charset.size)
		return false;
	for (size_t i = 0; i < COUNT_OF(aliases); i++) {
		if (bytes_is_nocase(charset, aliases[i][0]))
			chosen = aliases[i][1];
	}
	*converter = iconv_open("UTF-8", chosen);
	if ((intptr_t)*converter == -1)
		return false;
	keep_loaded(chosen);
	return true;
}

bool
charset_convert(struct buffer *out, struct bytes charset, struct bytes text)
{
	char *in = (char *)text.data;
	iconv_t converter;

	if (is_unicode_or_ascii(charset)) {
		text_append_valid(out, text);
		return true;
	}
	if (!open_converter(charset, &converter))
		return false;

	/* The last round has no input, and flushes a letter that was held back for a combining
	 * mark. */
	for (bool more = true; more;) {
		char converted[STEP];
		char *end = converted;
		size_t room = sizeof(converted);

		more = text.size > 0;
		bool stuck = iconv(converter, more ? &in : NULL, &text.size, &end, &room) ==
		                     (size_t)-1 &&
		             errno != E2BIG;
		text_append_valid(out,
		                  (struct bytes){ (uint8_t *)converted, sizeof(converted) - room });
		if (stuck && text.size > 0) {
			text_append_character(out, TEXT_REPLACEMENT);
			in++;
			text.size--;
		}
	}
	iconv_close(converter);
	return true;
}

bool
charset_convert_raw(struct buffer *out, struct bytes likely, struct bytes text)
{
	if (text_is_utf8(text)) {
		if (bytes_find_byte(text, '\0') == text.size)
			buffer_append(out, text);
		else
			text_append_valid(out, text);
		return true;
	}
	if (!is_unicode_or_ascii(likely) && charset_convert(out, likely, text))
		return true;
	if (!charset_convert(out, bytes_from_string("CP1252"), text))
		text_append_valid(out, text);
	return false;
}
