/* A growing run of bytes. A zeroed struct is an empty buffer. */
#ifndef BASE_BUFFER_H
#define BASE_BUFFER_H

#include "base/bytes.h"
#include "base/memory.h"

struct buffer {
	uint8_t *data;
	size_t size;
	size_t capacity;
};

/* Returns room for SIZE more bytes. The caller adds what it wrote there to buffer->size. */
uint8_t *buffer_reserve(struct buffer *buffer, size_t size) NEVER_NULL;

void buffer_append(struct buffer *buffer, struct bytes bytes);
void buffer_append_byte(struct buffer *buffer, uint8_t byte);
void buffer_append_string(struct buffer *buffer, const char *text);
void buffer_format(struct buffer *buffer, const char *format, ...) PRINTF_LIKE(2, 3);

/* Drops the first SIZE bytes. */
void buffer_consume(struct buffer *buffer, size_t size);

/* Views of the content, valid until the buffer next changes. */
struct bytes buffer_bytes(const struct buffer *buffer);
const char *buffer_string(struct buffer *buffer) NEVER_NULL;

/* Hands over the content as a string that the caller frees, and leaves the buffer empty. */
char *buffer_take_string(struct buffer *buffer) NEVER_NULL;

/* Leaves the buffer empty and fit for use. */
void buffer_free(struct buffer *buffer);

/* The same, for one that held a secret. */
void buffer_wipe(struct buffer *buffer);

#endif
