/* A list of IMAP UIDs. A zeroed struct is an empty list. */
#ifndef BASE_UIDS_H
#define BASE_UIDS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct uids {
	uint32_t *items;
	size_t count;
};

void uids_add(struct uids *uids, uint32_t uid);
void uids_add_all(struct uids *uids, const struct uids *more);
void uids_free(struct uids *uids);

/* Sorts, and drops repeats. The functions below need sorted lists. */
void uids_sort(struct uids *uids);

/* How many are less than UID, which is also where it is or would be. */
size_t uids_below(const struct uids *uids, uint64_t uid);
bool uids_contain(const struct uids *uids, uint32_t uid);

/* Adds to OUT those of UIDS that are not in EXCEPT. */
void uids_add_except(struct uids *out, const struct uids *uids, const struct uids *except);

/* A view of at most COUNT items from OFFSET on. Neither free it nor add to it. */
struct uids uids_slice(const struct uids *uids, size_t offset, size_t count);

#endif
