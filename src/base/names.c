#include "base/names.h"

#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

void
names_add_bytes(struct names *names, struct bytes name)
{
	const char *start = name.size > 0 ? (const char *)name.data : "";

	names->items = memory_grow(names->items, names->count, sizeof(*names->items));
	names->items[names->count++] = memory_check(strndup(start, name.size));
}

void
names_add(struct names *names, const char *name)
{
	names_add_bytes(names, bytes_from_string(name));
}

void
names_add_all(struct names *names, const struct names *more)
{
	for (size_t i = 0; i < more->count; i++)
		names_add(names, more->items[i]);
}

bool
names_same(const char *a, const char *b)
{
	return a == NULL || b == NULL ? a == b : strcmp(a, b) == 0;
}

bool
names_contain(const struct names *names, const char *name)
{
	for (size_t i = 0; i < names->count; i++) {
		if (names_same(names->items[i], name))
			return true;
	}
	return false;
}

bool
names_equal(const struct names *a, const struct names *b)
{
	if (a->count != b->count)
		return false;
	for (size_t i = 0; i < a->count; i++) {
		if (!names_same(a->items[i], b->items[i]))
			return false;
	}
	return true;
}

static int
compare_names(const void *a, const void *b)
{
	return strcmp(*(char *const *)a, *(char *const *)b);
}

void
names_sort(struct names *names)
{
	if (names->count > 1)
		qsort(names->items, names->count, sizeof(*names->items), compare_names);
}

void
names_free(struct names *names)
{
	for (size_t i = 0; i < names->count; i++)
		free(names->items[i]);
	free(names->items);
	*names = (struct names){ 0 };
}
