/* Comparing mail addresses, as RFC 9788 section 4.4.5 says. */
#ifndef BASE_ADDRESS_H
#define BASE_ADDRESS_H

#include "base/arena.h"

/*
 * The form in which equal addresses are equal strings: ASCII in lower case, the domain in A-labels,
 * and the local part quoted only if it must be. NULL unless TEXT is one bare addr-spec.
 */
const char *address_normalize(struct arena *arena, struct bytes text);

#endif
