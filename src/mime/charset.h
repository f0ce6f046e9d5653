/* Text in mail's charsets, by way of iconv. */
#ifndef MIME_CHARSET_H
#define MIME_CHARSET_H

#include "base/buffer.h"

/* Appends TEXT as UTF-8, with U+FFFD for what is not valid. False if CHARSET is not known. */
bool charset_convert(struct buffer *out, struct bytes charset, struct bytes text);

/*
 * For text whose charset nothing states for certain: UTF-8 if it is valid as that, else the LIKELY
 * charset, else Windows-1252. Returns false if it came to that guess.
 */
bool charset_convert_raw(struct buffer *out, struct bytes likely, struct bytes text);

#endif
