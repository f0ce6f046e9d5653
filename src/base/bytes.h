/* Views into bytes that someone else owns, and the bounds-checked reader for untrusted ones. */
#ifndef BASE_BYTES_H
#define BASE_BYTES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct bytes {
	const uint8_t *data; /* may be NULL when size is 0 */
	size_t size;
};

struct bytes bytes_from_string(const char *text);

/* The first SIZE bytes, and those from OFFSET on. Both stop at the end. */
struct bytes bytes_head(struct bytes bytes, size_t size);
struct bytes bytes_tail(struct bytes bytes, size_t offset);

/* Without space, tab, CR and LF at either end. */
struct bytes bytes_trim(struct bytes bytes);

/* The _nocase forms ignore ASCII case, whatever the locale. */
bool bytes_equal(struct bytes a, struct bytes b);
bool bytes_equal_nocase(struct bytes a, struct bytes b);
bool bytes_is_nocase(struct bytes bytes, const char *text);
bool bytes_start_with(struct bytes bytes, const char *prefix);
bool bytes_start_with_nocase(struct bytes bytes, const char *prefix);

/* The offset of the first match, or bytes.size if there is none. */
size_t bytes_find(struct bytes bytes, struct bytes needle);
size_t bytes_find_byte(struct bytes bytes, uint8_t byte);

/* Reading past the end yields zeroes or an empty view and sets failed, which then stays set. */
struct reader {
	struct bytes rest;
	bool failed;
};

struct bytes reader_take(struct reader *reader, size_t size);
uint8_t reader_u8(struct reader *reader);
uint16_t reader_u16(struct reader *reader); /* big-endian, like the next two */
uint32_t reader_u32(struct reader *reader);
uint64_t reader_u64(struct reader *reader);

/* Takes a line and returns it without its LF or CRLF. The last line needs neither. */
struct bytes reader_line(struct reader *reader);

/* Takes PREFIX, in any ASCII case, if it comes next. */
bool reader_skip(struct reader *reader, const char *prefix);

/* Takes a decimal number of at most MAXIMUM, if one comes next. */
bool reader_decimal(struct reader *reader, uint64_t maximum, uint64_t *value);

#endif
