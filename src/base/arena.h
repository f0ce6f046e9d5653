/* Memory with one owner that is freed all at once. A zeroed struct is an empty arena. */
#ifndef BASE_ARENA_H
#define BASE_ARENA_H

#include "base/bytes.h"
#include "base/memory.h"

struct arena {
	struct arena_block *blocks;
	uint8_t *next;
	size_t room;
};

/* Zeroed, and aligned for any type. */
void *arena_allocate(struct arena *arena, size_t count, size_t size) NEVER_NULL;

/* As memory_grow, for an array in the arena. */
void *arena_grow(struct arena *arena, void *array, size_t count, size_t size) NEVER_NULL;

struct bytes arena_copy(struct arena *arena, struct bytes bytes);
char *arena_copy_string(struct arena *arena, struct bytes bytes) NEVER_NULL;
char *arena_format(struct arena *arena, const char *format, ...) PRINTF_LIKE(2, 3) NEVER_NULL;

/* Makes the arena the owner of POINTER, which came from malloc. */
void arena_adopt(struct arena *arena, void *pointer);

void arena_free(struct arena *arena);

#endif
