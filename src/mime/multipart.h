/* The parts of a multipart body (RFC 2046 section 5.1.1). */
#ifndef MIME_MULTIPART_H
#define MIME_MULTIPART_H

#include "mime/type.h"

struct mime_parts {
	struct bytes rest;
	struct bytes boundary;
	bool ended;
	bool closed; /* by its close delimiter, and not by running out */
	/*
	 * The preamble, or the part taken last, has a line that begins like a delimiter but is
	 * none. Programs that match by prefix, Dovecot among them, see another part there.
	 */
	bool near_miss;
};

/* Skips the preamble. Without a usable boundary there are no parts. */
struct mime_parts mime_parts_of(struct arena *arena, const struct mime_entity *entity,
                                const struct mime_type *type);

/* The next part, without the line end that belongs to the delimiter after it. */
bool mime_next_part(struct mime_parts *parts, struct bytes *part);

#endif
