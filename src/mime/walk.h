/* Visiting every part of a message, within limits. */
#ifndef MIME_WALK_H
#define MIME_WALK_H

#include "mime/multipart.h"

enum {
	MIME_MAX_DEPTH = 64,
	MIME_MAX_PARTS = 10000,
	/* A line with a dash is looked at once for each multipart around it. */
	MIME_MAX_EFFORT = 20000000,
};

struct mime_node {
	const struct mime_node *parent;
	struct mime_entity entity;
	struct mime_type type;
	const char *number;  /* as IMAP numbers parts, such as "1.2"; empty at the root */
	bool is_message;     /* the root, or the content of message/rfc822 */
	struct arena *arena; /* lasts while this node and those below it are visited */
};

/*
 * Calls VISIT for ROOT and, where it returns true, for what is inside, in order. Returns false if
 * it stopped at a limit.
 */
bool mime_walk(struct bytes root, bool (*visit)(void *context, const struct mime_node *node),
               void *context);

#endif
