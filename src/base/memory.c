#include "base/memory.h"

#include <malloc.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void
memory_tune(void)
{
	mallopt(M_ARENA_MAX, 4);
	mallopt(M_MMAP_THRESHOLD, 4 << 20);
	mallopt(M_TRIM_THRESHOLD, 32 << 20);
}

void *
memory_check(void *pointer)
{
	if (pointer == NULL) {
		fputs("mailproof: out of memory\n", stderr);
		abort();
	}
	return pointer;
}

void *
memory_zeroed(size_t count, size_t size)
{
	return memory_check(calloc(count > 0 ? count : 1, size));
}

void *
memory_resize(void *pointer, size_t count, size_t size)
{
	return memory_check(reallocarray(pointer, count > 0 ? count : 1, size));
}

char *
memory_copy_string(const char *text)
{
	return memory_check(strdup(text));
}

char *
memory_format(const char *format, ...)
{
	va_list arguments;
	char *text;

	va_start(arguments, format);
	if (vasprintf(&text, format, arguments) < 0)
		text = NULL;
	va_end(arguments);
	return memory_check(text);
}

void *
memory_grow(void *array, size_t count, size_t size)
{
	if (array != NULL && (count & (count - 1)) != 0)
		return array;
	return memory_resize(array, count * 2, size);
}
