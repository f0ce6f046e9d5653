#include "audit/scope.h"

#include <string.h>

/* In this order, AND is the least and OR the greatest. */
enum answer {
	NO,
	MAYBE,
	YES
};

static enum answer
answer_if(bool condition)
{
	return condition ? YES : NO;
}

static enum answer
judge_name(const struct query_node *node, const char *name)
{
	return answer_if(node->prefix ? bytes_start_with(bytes_from_string(name), node->text)
	                              : strcmp(name, node->text) == 0);
}

static enum answer
judge_term(const struct query_node *node, const struct ledger_entry *copy)
{
	switch (node->kind) {
	case QUERY_MAILBOX:
		return judge_name(node, copy->mailbox);
	case QUERY_SINCE:
		return answer_if(copy->received_at >= node->number);
	case QUERY_BEFORE:
		return answer_if(copy->received_at < node->number);
	default:
		return MAYBE;
	}
}

/* COPY may be NULL. */
static enum answer
judge(const struct query_node *node, const char *account, const struct ledger_entry *copy)
{
	if (node->kind == QUERY_NOT)
		return YES - judge(node->first, account, copy);
	if (node->kind == QUERY_ACCOUNT)
		return judge_name(node, account);
	if (node->kind != QUERY_AND && node->kind != QUERY_OR)
		return copy != NULL ? judge_term(node, copy) : MAYBE;

	enum answer answer = answer_if(node->kind == QUERY_AND);
	for (const struct query_node *child = node->first; child != NULL; child = child->next) {
		enum answer next = judge(child, account, copy);

		if (node->kind == QUERY_AND ? next < answer : next > answer)
			answer = next;
	}
	return answer;
}

bool
scope_may_match(const struct query *query, const struct ledger_entry *copy)
{
	return judge(query->root, copy->account, copy) != NO;
}

bool
scope_may_match_account(const struct query *query, const char *account)
{
	return judge(query->root, account, NULL) != NO;
}
