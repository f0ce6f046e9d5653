/* The query language of docs/search.md. A parsed query never changes, and threads may share it. */
#ifndef QUERY_QUERY_H
#define QUERY_QUERY_H

#include "base/error.h"
#include "query/field.h"

enum {
	QUERY_MAX_SIZE = 4096,
	QUERY_MAX_DEPTH = 12, /* of brackets and minus signs; SQLite's parser allows little more */
	QUERY_MAX_TERMS = 64
};

enum query_kind {
	QUERY_AND, /* of no terms, it matches all */
	QUERY_OR,  /* of no terms, it matches nothing */
	QUERY_NOT,
	QUERY_WORDS,   /* tokens in the header field named by text */
	QUERY_TAG,     /* a token of query_fold_tags */
	QUERY_STATUS,  /* number has a bit for each status */
	QUERY_LAYER,   /* number is the layer */
	QUERY_ACCOUNT, /* these three compare text */
	QUERY_MAILBOX,
	QUERY_ID,
	QUERY_SINCE, /* number is a time */
	QUERY_BEFORE
};

struct query_node {
	enum query_kind kind;
	struct query_node *first; /* child */
	struct query_node *next;  /* sibling */
	const char *text;
	int64_t number;
	const char *tokens; /* a phrase, as fold.h writes it */
	bool prefix;        /* the last token, or else the text, need only begin so */
	unsigned classes;   /* a set of enum field_class */
};

struct query {
	struct arena arena;
	const char *text;
	struct query_node *root; /* an AND */
};

/* NULL if TEXT is not a query; the error then says where. */
struct query *query_parse(const char *text, struct error *error);
void query_free(struct query *query); /* accepts NULL */

/* Appends the tokens that stand for a verdict's status, layers, signers and altered fields. */
void query_fold_tags(struct buffer *out, const struct verdict *verdict);

/* Append the token of one status or layer. Unprotected has none: it would be in most records. */
void query_fold_status(struct buffer *out, enum verdict_status status);
void query_fold_layer(struct buffer *out, enum verdict_layer layer);

/* Appends the token of a QUERY_ACCOUNT or QUERY_MAILBOX. Names that differ in case share one. */
void query_fold_place(struct buffer *out, enum query_kind kind, const char *name);

/* Judges a node of kind QUERY_WORDS or QUERY_TAG as the full-text index would. */
bool query_tokens_match(const struct query_node *node, const struct verdict *verdict);

#endif
