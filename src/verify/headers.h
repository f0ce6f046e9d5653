/* Header protection on the receiving side (RFC 9788 section 4), and the verdict's header sets. */
#ifndef VERIFY_HEADERS_H
#define VERIFY_HEADERS_H

#include "verify/envelope.h"

struct protection {
	enum header_protection form;
	/* The payload or, in the RFC 8551 form, the message in it: the protected fields, and the
	 * body to show. */
	struct mime_entity entity;
	struct mime_type type;
	const char *sender; /* the one address of the protected From, or NULL */
};

/* What the payload claims. It holds only if a signature or encryption turns out to cover it. */
struct protection headers_find_protection(struct inquiry *inquiry, const struct envelope *envelope);

/* Fills in the header sets, the sender and the Message-ID, by the status that the verdict has. */
void headers_fill(struct inquiry *inquiry, const struct mime_entity *message,
                  const struct protection *protection);

#endif
