/*
 * Allocation that does not fail. Limits bound what input can make us allocate, so running out of
 * memory ends the process rather than travelling up as a half-made verdict.
 */
#ifndef BASE_MEMORY_H
#define BASE_MEMORY_H

#include <stddef.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define PRINTF_LIKE(pattern, first) __attribute__((format(printf, pattern, first)))
#define NEVER_NULL __attribute__((returns_nonnull))

/* Returns POINTER, the result of another library's allocator, or aborts if it is NULL. */
void *memory_check(void *pointer) NEVER_NULL;

/* The caller frees each result with free(). */
void *memory_zeroed(size_t count, size_t size) NEVER_NULL;
void *memory_resize(void *pointer, size_t count, size_t size) NEVER_NULL;
char *memory_copy_string(const char *text) NEVER_NULL;
char *memory_format(const char *format, ...) PRINTF_LIKE(1, 2) NEVER_NULL;

/*
 * Makes room for one more item in an array of COUNT items that only this function has allocated.
 * The capacity is the next power of two, so it need not be stored.
 */
void *memory_grow(void *array, size_t count, size_t size) NEVER_NULL;

/*
 * For a program whose threads come and go with messages by the thousand: the memory of small ones
 * is kept for the next, and that of large ones goes back to the system.
 */
void memory_tune(void);

#endif
