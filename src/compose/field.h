/* Header fields in a form that survives transport. */
#ifndef COMPOSE_FIELD_H
#define COMPOSE_FIELD_H

#include "base/buffer.h"
#include "mime/type.h"

/*
 * Appends FIELD with CRLF line ends and no trailing white space. Text outside ASCII, which is read
 * as CHARSET unless it is UTF-8, becomes encoded words, RFC 2231 parameters or A-labels. It stays
 * where no such form exists: in local parts, identifiers and trace fields.
 */
void compose_append_field(struct buffer *out, const struct mime_field *field, struct bytes charset);

/* Appends TYPE as a Content-Type, with hp="clear" for any header protection that it names. */
void compose_append_protected_type(struct buffer *out, const struct mime_type *type,
                                   struct bytes charset);

#endif
