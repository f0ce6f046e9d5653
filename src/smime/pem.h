/* PEM (RFC 7468) as people save it: indented, in UTF-16, or with other text around it. */
#ifndef SMIME_PEM_H
#define SMIME_PEM_H

#include "base/buffer.h"

struct smime_pem {
	struct bytes label;
	struct bytes body; /* base64, after any header lines; empty if the end line is missing */
};

/* Takes the next block from TEXT. */
bool smime_pem_next(struct reader *text, struct smime_pem *block);

bool smime_pem_is_secret_key(const struct smime_pem *block);

void smime_pem_append(struct buffer *out, const char *label, struct bytes der);

#endif
