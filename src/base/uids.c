#include "base/uids.h"

#include <stdlib.h>

#include "base/memory.h"

void
uids_add(struct uids *uids, uint32_t uid)
{
	uids->items = memory_grow(uids->items, uids->count, sizeof(*uids->items));
	uids->items[uids->count++] = uid;
}

void
uids_add_all(struct uids *uids, const struct uids *more)
{
	for (size_t i = 0; i < more->count; i++)
		uids_add(uids, more->items[i]);
}

void
uids_free(struct uids *uids)
{
	free(uids->items);
	*uids = (struct uids){ 0 };
}

static int
compare_uids(const void *a, const void *b)
{
	uint32_t left = *(const uint32_t *)a;
	uint32_t right = *(const uint32_t *)b;

	return (left > right) - (left < right);
}

void
uids_sort(struct uids *uids)
{
	size_t kept = 1;

	if (uids->count < 2)
		return;
	qsort(uids->items, uids->count, sizeof(*uids->items), compare_uids);
	for (size_t i = 1; i < uids->count; i++) {
		if (uids->items[i] != uids->items[kept - 1])
			uids->items[kept++] = uids->items[i];
	}
	uids->count = kept;
}

size_t
uids_below(const struct uids *uids, uint64_t uid)
{
	size_t low = 0;
	size_t high = uids->count;

	while (low < high) {
		size_t middle = low + (high - low) / 2;
		if (uids->items[middle] < uid)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

bool
uids_contain(const struct uids *uids, uint32_t uid)
{
	size_t place = uids_below(uids, uid);

	return place < uids->count && uids->items[place] == uid;
}

void
uids_add_except(struct uids *out, const struct uids *uids, const struct uids *except)
{
	for (size_t i = 0; i < uids->count; i++) {
		if (!uids_contain(except, uids->items[i]))
			uids_add(out, uids->items[i]);
	}
}

struct uids
uids_slice(const struct uids *uids, size_t offset, size_t count)
{
	if (offset >= uids->count)
		return (struct uids){ 0 };
	size_t left = uids->count - offset;
	return (struct uids){ uids->items + offset, count < left ? count : left };
}
