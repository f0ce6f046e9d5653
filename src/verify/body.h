/* What lies in a body and gives no status: errant layers, inline PGP, and offered keys. */
#ifndef VERIFY_BODY_H
#define VERIFY_BODY_H

#include "mime/entity.h"
#include "verify/inquiry.h"

/*
 * Adds diagnostics to a verdict that is unprotected and, with VERIFY_OFFERED_KEYS, offered keys to
 * any. PAYLOAD was not encrypted. Its parts are walked only if one quick pass finds a reason.
 */
void body_search(struct inquiry *inquiry, const struct mime_entity *message,
                 const struct mime_entity *payload);

#endif
