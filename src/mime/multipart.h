/* The parts of a multipart body (RFC 2046 section 5.1.1). */
#ifndef MIME_MULTIPART_H
#define MIME_MULTIPART_H

#include "mime/type.h"

struct mime_parts {
	struct bytes preamble;
	struct bytes rest; /* once it is closed, the epilogue */
	struct bytes boundary;
	bool ended;
	bool closed;   /* by its close delimiter, and not by running out */
	size_t effort; /* the lines looked at so far: those with a dash */
};

/* Skips the preamble. Without a usable boundary there are no parts. */
struct mime_parts mime_parts_of(struct arena *arena, const struct mime_entity *entity,
                                const struct mime_type *type);

/* The next part, without the line end that belongs to the delimiter after it. */
bool mime_next_part(struct mime_parts *parts, struct bytes *part);

/*
 * Counts the lines of TEXT that begin with "--" and PREFIX as the laxest mail program reads them:
 * in any case, and after a CR too.
 */
size_t mime_count_dashed_lines(struct bytes text, struct bytes prefix);

/* Whether the entity's type spells BOUNDARY so simply that no mail program can read another. */
bool mime_boundary_is_plain(const struct mime_entity *entity, struct bytes boundary);

#endif
