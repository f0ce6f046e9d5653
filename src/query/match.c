/* Tags, and judging a term by one verdict. */
#include <string.h>

#include "query/fold.h"
#include "query/query.h"
#include "query/term.h"

void
query_fold_status(struct buffer *out, enum verdict_status status)
{
	if (status != STATUS_UNPROTECTED)
		buffer_append_string(out, (char[]){ '%', 's', (char)('0' + status), ' ', '\0' });
}

void
query_fold_layer(struct buffer *out, enum verdict_layer layer)
{
	buffer_append_string(out, (char[]){ '%', 'l', (char)('0' + layer), ' ', '\0' });
}

void
query_fold_place(struct buffer *out, enum query_kind kind, const char *name)
{
	buffer_append_string(out, kind == QUERY_ACCOUNT ? "%a" : "%m");
	fold_name(out, bytes_from_string(name));
}

void
query_fold_tags(struct buffer *out, const struct verdict *verdict)
{
	query_fold_status(out, verdict->status);
	for (size_t i = 0; i < verdict->layer_count; i++)
		query_fold_layer(out, verdict->layers[i]);
	for (size_t i = 0; i < verdict->signer_count; i++) {
		fold_name(out, bytes_from_string(verdict->signers[i].fingerprint));
		fold_address_and_domain(out, bytes_from_string(verdict->signers[i].address));
	}
	for (size_t i = 0; i < verdict->altered_count; i++) {
		buffer_append_string(out, TERM_ALTERED_TAG);
		fold_name(out, bytes_from_string(verdict->altered[i]));
	}
}

static bool
holds_phrase(struct buffer *tokens, const struct query_node *node)
{
	struct buffer phrase = { 0 };

	buffer_format(&phrase, " %s", node->tokens);
	phrase.size -= node->prefix;
	const char *wanted = buffer_string(&phrase);
	bool found = bytes_start_with(buffer_bytes(tokens), wanted + 1) ||
	             strstr(buffer_string(tokens), wanted) != NULL;
	buffer_free(&phrase);
	return found;
}

bool
query_tokens_match(const struct query_node *node, const struct verdict *verdict)
{
	struct buffer tokens[FIELD_CLASSES] = { 0 };
	bool found = false;

	if (node->kind == QUERY_TAG)
		query_fold_tags(&tokens[0], verdict);
	else
		field_fold(tokens, verdict, node->text);
	for (unsigned i = 0; i < FIELD_CLASSES; i++) {
		if (node->kind == QUERY_TAG || (node->classes & 1U << i) != 0)
			found = found || holds_phrase(&tokens[i], node);
		buffer_free(&tokens[i]);
	}
	return found;
}
