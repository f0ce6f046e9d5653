#include "rpc/scan.h"

/* Takes a byte and, if that opens a string, the rest of the string. */
static uint8_t
take_token(struct reader *reader)
{
	uint8_t first = reader_u8(reader);

	while (first == '"' && reader->rest.size > 0) {
		uint8_t byte = reader_u8(reader);
		if (byte == '"')
			break;
		if (byte == '\\' && reader->rest.size > 0)
			reader_u8(reader);
	}
	return first;
}

static size_t
depth_after(size_t depth, uint8_t token)
{
	if (token == '[' || token == '{')
		return depth + 1;
	return (token == ']' || token == '}') && depth > 0 ? depth - 1 : depth;
}

size_t
rpc_scan_depth(struct bytes text)
{
	struct reader reader = { .rest = text };
	size_t deepest = 0;

	for (size_t depth = 0; reader.rest.size > 0;) {
		depth = depth_after(depth, take_token(&reader));
		if (depth > deepest)
			deepest = depth;
	}
	return deepest;
}

struct reader
rpc_scan_open(struct bytes value)
{
	struct bytes inside = bytes_tail(value, 1);

	return (struct reader){ .rest = bytes_trim(bytes_head(inside, inside.size - 1)) };
}

struct bytes
rpc_scan_item(struct reader *items)
{
	struct bytes start = items->rest;

	for (size_t depth = 0; items->rest.size > 0;) {
		size_t size = start.size - items->rest.size;
		uint8_t token = take_token(items);
		if (depth == 0 && (token == ',' || token == ':'))
			return bytes_trim(bytes_head(start, size));
		depth = depth_after(depth, token);
	}
	return bytes_trim(start);
}
