/* Headers, parameters, parts and encodings: every view lies inside its parent, and parts in order.
 */
#include <stdlib.h>

#include "fuzz.h"
#include "mime/transfer.h"
#include "mime/walk.h"

static void
require_inside(struct bytes inner, struct bytes outer)
{
	if (inner.size > 0 &&
	    (inner.data < outer.data || inner.data + inner.size > outer.data + outer.size))
		abort();
}

static void
check_parts(const struct mime_node *node)
{
	struct mime_parts parts = mime_parts_of(node->arena, &node->entity, &node->type);
	struct bytes rest = parts.rest;

	if (!parts.ended)
		mime_boundary_is_plain(&node->entity, parts.boundary);
	mime_count_dashed_lines(parts.preamble, parts.boundary);
	for (struct bytes part; mime_next_part(&parts, &part); rest = parts.rest) {
		require_inside(part, rest);
		if (!parts.ended && parts.rest.size + part.size >= rest.size)
			abort();
	}
}

static bool
visit(void *context, const struct mime_node *node)
{
	struct mime_type disposition = mime_disposition_of(node->arena, &node->entity);
	struct bytes body;

	(void)context;
	if (node->parent != NULL)
		require_inside(node->entity.whole, node->parent->entity.body);
	require_inside(node->entity.body, node->entity.whole);
	for (size_t i = 0; i < node->entity.field_count; i++) {
		require_inside(node->entity.fields[i].whole, node->entity.whole);
		require_inside(node->entity.fields[i].value, node->entity.fields[i].whole);
	}
	mime_parameter(node->arena, &disposition, "filename");
	if (mime_decode_body(node->arena, &node->entity, &body) &&
	    body.size > 2 * node->entity.body.size)
		abort();
	check_parts(node);
	return true;
}

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct bytes message = mime_skip_file_prefix((struct bytes){ data, size });
	struct arena arena = { 0 };
	struct bytes canonical = mime_canonical(&arena, message);

	mime_walk(message, visit, NULL);
	if (mime_canonical(&arena, canonical).size != canonical.size ||
	    mime_parse(&arena, canonical).field_count != mime_parse(&arena, message).field_count)
		abort();
	arena_free(&arena);
	return 0;
}
