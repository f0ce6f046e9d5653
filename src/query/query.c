/*
 * choice   = sequence { "OR" sequence }
 * sequence = factor { [ "AND" ] factor }
 * factor   = ( "-" | "NOT" ) factor | "(" choice ")" | [ name ":" ] ( word | phrase ) [ "*" ]
 */
#include "query/query.h"

#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "query/term.h"

#define SPACES " \t\r\n"
#define WORD_ENDS SPACES "()\""

enum {
	QUOTED_CHARACTERS = 30 /* of the query, in an error */
};

struct parser {
	struct query *query;
	const char *next;
	size_t terms;
	struct error *error;
};

/* Puts PLACE before CAUSE, which may be the error's own text. Returns NULL. */
static struct query_node *
fail_at(struct parser *parser, const char *place, const char *cause)
{
	struct reader quoted = { .rest = bytes_from_string(place) };
	size_t column = 1;

	for (const char *byte = parser->query->text; byte < place; byte++)
		column += (*byte & 0xc0) != 0x80;
	for (size_t i = 0; i < QUOTED_CHARACTERS && quoted.rest.size > 0; i++)
		text_next(&quoted);
	if (*place == '\0')
		error_format(parser->error, "bad query at column %zu, its end: %s", column, cause);
	else
		error_format(parser->error, "bad query at column %zu, `%.*s`: %s", column,
		             (int)(strlen(place) - quoted.rest.size), place, cause);
	return NULL;
}

static char
peek(struct parser *parser)
{
	parser->next += strspn(parser->next, SPACES);
	return *parser->next;
}

static bool
is_keyword(struct parser *parser, const char *keyword)
{
	return peek(parser) != '\0' && strcspn(parser->next, WORD_ENDS) == strlen(keyword) &&
	       strncmp(parser->next, keyword, strlen(keyword)) == 0;
}

static bool
take_keyword(struct parser *parser, const char *keyword)
{
	if (!is_keyword(parser, keyword))
		return false;
	parser->next += strlen(keyword);
	return true;
}

/* "12:30" and a pasted "Re:" are words, but "form:bob" is a slip that should not pass for one. */
static struct bytes
take_name(struct parser *parser)
{
	const char *start = parser->next;
	struct bytes name = bytes_head(bytes_from_string(start), strcspn(start, WORD_ENDS ":"));
	bool letter = (*start | 0x20) >= 'a' && (*start | 0x20) <= 'z';

	if (start[name.size] != ':' || !letter ||
	    (!term_is_name(name) && strcspn(start + name.size + 1, SPACES "()") == 0))
		return (struct bytes){ 0 };
	parser->next += name.size + 1;
	return name;
}

static bool
take_phrase(struct parser *parser, struct term *term)
{
	char *value = arena_allocate(&parser->query->arena, strlen(parser->next), 1);
	const char *next = parser->next + 1;

	for (term->value = value; *next != '"'; *value++ = *next++) {
		if (*next == '\\' && (next[1] == '"' || next[1] == '\\'))
			next++;
		if (*next == '\0')
			return false;
	}
	term->prefix = next[1] == '*';
	parser->next = next + 1 + term->prefix;
	return true;
}

static void
take_word(struct parser *parser, struct term *term)
{
	struct bytes word = { (const uint8_t *)parser->next, strcspn(parser->next, WORD_ENDS) };

	parser->next += word.size;
	term->prefix = word.size > 0 && word.data[word.size - 1] == '*';
	term->value = arena_copy_string(&parser->query->arena,
	                                bytes_head(word, word.size - term->prefix));
}

/* An AND or OR of one is that one. */
static struct query_node *
simplest(struct query_node *node)
{
	return node->first != NULL && node->first->next == NULL ? node->first : node;
}

static struct query_node *
parse_term(struct parser *parser)
{
	const char *start = parser->next;
	struct term term = { .name = take_name(parser) };
	const char *value = parser->next;

	if (++parser->terms > QUERY_MAX_TERMS) {
		error_format(parser->error, "it has more terms than the limit of %d",
		             QUERY_MAX_TERMS);
		return fail_at(parser, start, parser->error->text);
	}
	if (*value != '"')
		take_word(parser, &term);
	else if (!take_phrase(parser, &term))
		return fail_at(parser, value, "this quotation mark is never closed");
	if (parser->next == value)
		return fail_at(parser, start,
		               "expected a word or a \"phrase\" right after the colon");

	struct query_node *node = term_read(&term, &parser->query->arena, parser->error);
	return node != NULL ? simplest(node) : fail_at(parser, start, parser->error->text);
}

static struct query_node *parse_choice(struct parser *parser, size_t depth);

static struct query_node *
parse_brackets(struct parser *parser, size_t depth)
{
	const char *opening = parser->next++;
	struct query_node *node = parse_choice(parser, depth + 1);

	if (node == NULL)
		return NULL;
	if (peek(parser) != ')')
		return fail_at(parser, opening, "this bracket is never closed");
	parser->next++;
	return node;
}

static bool
ends_sequence(struct parser *parser)
{
	return peek(parser) == '\0' || peek(parser) == ')' || is_keyword(parser, "OR");
}

static struct query_node *
parse_factor(struct parser *parser, size_t depth)
{
	if (ends_sequence(parser) || is_keyword(parser, "AND"))
		return fail_at(parser, parser->next, "expected a term");
	if (depth > QUERY_MAX_DEPTH) {
		error_format(parser->error, "it nests deeper than the limit of %d",
		             QUERY_MAX_DEPTH);
		return fail_at(parser, parser->next, parser->error->text);
	}
	if (*parser->next == '(')
		return parse_brackets(parser, depth);
	if (*parser->next != '-' && !is_keyword(parser, "NOT"))
		return parse_term(parser);
	if (!take_keyword(parser, "NOT") && strspn(++parser->next, SPACES) > 0)
		return fail_at(parser, parser->next - 1, "expected a term right after the minus");

	struct query_node *node = term_new_node(&parser->query->arena, QUERY_NOT);
	node->first = parse_factor(parser, depth + 1);
	return node->first != NULL ? node : NULL;
}

static struct query_node *
parse_sequence(struct parser *parser, size_t depth)
{
	struct query_node *all = term_new_node(&parser->query->arena, QUERY_AND);
	struct query_node *factor;

	do {
		peek(parser);
		const char *start = parser->next;
		factor = parse_factor(parser, depth);
		if (factor == NULL)
			return NULL;
		/* Punctuation matches nothing, but as in "R & D" it does not spoil its neighbours.
		 */
		bool punctuation = factor->kind == QUERY_OR && factor->first == NULL &&
		                   strcspn(start, ":") >= (size_t)(parser->next - start);
		if (!punctuation)
			term_add_child(all, factor);
	} while (take_keyword(parser, "AND") || !ends_sequence(parser));
	return all->first != NULL ? simplest(all) : factor;
}

static struct query_node *
parse_choice(struct parser *parser, size_t depth)
{
	struct query_node *any = term_new_node(&parser->query->arena, QUERY_OR);

	do {
		struct query_node *sequence = parse_sequence(parser, depth);
		if (sequence == NULL)
			return NULL;
		term_add_child(any, sequence);
	} while (take_keyword(parser, "OR"));
	return simplest(any);
}

/* The root is always an AND, so that each of its children is something that must hold. */
static bool
parse_root(struct parser *parser)
{
	parser->query->root = term_new_node(&parser->query->arena, QUERY_AND);
	if (peek(parser) == '\0')
		return true;

	struct query_node *node = parse_choice(parser, 0);
	if (node != NULL && peek(parser) != '\0')
		node = fail_at(parser, parser->next, "this bracket was never opened");
	if (node != NULL)
		term_add_child(parser->query->root, node);
	return node != NULL;
}

struct query *
query_parse(const char *text, struct error *error)
{
	struct query *query = memory_zeroed(1, sizeof(*query));
	struct bytes bytes = bytes_from_string(text);

	query->text = arena_copy_string(&query->arena, bytes);
	if (bytes.size > QUERY_MAX_SIZE)
		error_format(error, "the query is longer than the limit of %d bytes",
		             QUERY_MAX_SIZE);
	else if (!text_is_utf8(bytes))
		error_format(error, "the query is not UTF-8");
	else if (parse_root(
			 &(struct parser){ .query = query, .next = query->text, .error = error }))
		return query;
	query_free(query);
	return NULL;
}

void
query_free(struct query *query)
{
	if (query == NULL)
		return;
	arena_free(&query->arena);
	free(query);
}
