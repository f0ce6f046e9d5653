/* The meaning of one term of a query. */
#ifndef QUERY_TERM_H
#define QUERY_TERM_H

#include "query/query.h"

/* What the tag of an altered field starts with. */
#define TERM_ALTERED_TAG "%x"

struct term {
	struct bytes name; /* before the colon; empty for a bare word */
	const char *value; /* without its quotes and its final star */
	bool prefix;       /* it had that star */
};

bool term_is_name(struct bytes name);

/* NULL if the name or the value is bad. ARENA owns the result. */
struct query_node *term_read(const struct term *term, struct arena *arena, struct error *error);

struct query_node *term_new_node(struct arena *arena, enum query_kind kind) NEVER_NULL;

/* Makes CHILD the last child of PARENT, or adopts its children if it is the same AND or OR. */
void term_add_child(struct query_node *parent, struct query_node *child);

#endif
