/* Base64 (RFC 4648), as mail writes it. */
#ifndef BASE_BASE64_H
#define BASE_BASE64_H

#include "base/buffer.h"

/* Appends the encoding, in one line. */
void base64_encode(struct buffer *out, struct bytes bytes);

/* Appends the decoding. White space is skipped and padding is optional; all else is an error. */
bool base64_decode(struct buffer *out, struct bytes text);

#endif
