/* A list that owns its strings. A zeroed struct is an empty list. */
#ifndef BASE_NAMES_H
#define BASE_NAMES_H

#include "base/bytes.h"

struct names {
	char **items;
	size_t count;
};

/* Both add a copy. */
void names_add(struct names *names, const char *name);
void names_add_bytes(struct names *names, struct bytes name);
void names_add_all(struct names *names, const struct names *more);

bool names_contain(const struct names *names, const char *name);
bool names_equal(const struct names *a, const struct names *b);
void names_sort(struct names *names);
void names_free(struct names *names);

/* As strcmp() == 0, where either may be NULL. */
bool names_same(const char *a, const char *b);

#endif
