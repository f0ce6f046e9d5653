/* `verify --cross-check`: GnuPG's opinion of each OpenPGP signature by a known key, beside ours. */
#ifndef CLI_CROSS_CHECK_H
#define CLI_CROSS_CHECK_H

#include "verify/verify.h"

enum {
	CROSS_CHECK_FLAGS =
		VERIFY_EVIDENCE | VERIFY_REFUSALS /* that the verdict must be made with */
};

/* Appends a JSON member, or lines of text. Returns false if GnuPG disagrees on any signature. */
bool cross_check_append(struct buffer *out, const struct verdict *verdict, bool json);

#endif
