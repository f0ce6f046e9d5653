#include "base/arena.h"

#include <stdalign.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Under AddressSanitizer each allocation is a block of its own, so that overruns are seen. */
#if defined(__has_feature)
#if __has_feature(address_sanitizer)
#define BLOCK_SIZE 0
#endif
#elif defined(__SANITIZE_ADDRESS__)
#define BLOCK_SIZE 0
#endif
#ifndef BLOCK_SIZE
#define BLOCK_SIZE 4000
#endif

struct arena_block {
	struct arena_block *next;
	void *adopted;
	alignas(max_align_t) uint8_t data[];
};

static struct arena_block *
add_block(struct arena *arena, size_t size)
{
	struct arena_block *block = memory_check(malloc(sizeof(*block) + size));

	block->next = arena->blocks;
	block->adopted = NULL;
	arena->blocks = block;
	return block;
}

static void *
take(struct arena *arena, size_t size)
{
	if (size > SIZE_MAX / 2)
		abort();
	if (size + 1 > BLOCK_SIZE / 2)
		return add_block(arena, size)->data;

	size = (size / alignof(max_align_t) + 1) * alignof(max_align_t);
	if (size > arena->room) {
		arena->next = add_block(arena, BLOCK_SIZE)->data;
		arena->room = BLOCK_SIZE;
	}
	void *taken = arena->next;
	arena->next += size;
	arena->room -= size;
	return taken;
}

void *
arena_allocate(struct arena *arena, size_t count, size_t size)
{
	size_t total;

	if (__builtin_mul_overflow(count, size, &total))
		abort();
	return memset(take(arena, total), 0, total);
}

void *
arena_grow(struct arena *arena, void *array, size_t count, size_t size)
{
	if (array != NULL && (count & (count - 1)) != 0)
		return array;
	void *larger = arena_allocate(arena, count > 0 ? count * 2 : 1, size);
	return array != NULL ? memcpy(larger, array, count * size) : larger;
}

char *
arena_copy_string(struct arena *arena, struct bytes bytes)
{
	char *copy = take(arena, bytes.size + 1);

	if (bytes.size > 0)
		memcpy(copy, bytes.data, bytes.size);
	copy[bytes.size] = '\0';
	return copy;
}

struct bytes
arena_copy(struct arena *arena, struct bytes bytes)
{
	return (struct bytes){ (const uint8_t *)arena_copy_string(arena, bytes), bytes.size };
}

char *
arena_format(struct arena *arena, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	int length = vsnprintf(NULL, 0, format, arguments);
	va_end(arguments);
	if (length < 0)
		abort();

	char *text = take(arena, (size_t)length + 1);
	va_start(arguments, format);
	vsnprintf(text, (size_t)length + 1, format, arguments);
	va_end(arguments);
	return text;
}

void
arena_adopt(struct arena *arena, void *pointer)
{
	add_block(arena, 0)->adopted = pointer;
}

void
arena_free(struct arena *arena)
{
	/* The arena may itself lie in one of its blocks. */
	struct arena_block *block = arena->blocks;

	*arena = (struct arena){ 0 };
	while (block != NULL) {
		struct arena_block *next = block->next;
		free(block->adopted);
		free(block);
		block = next;
	}
}
