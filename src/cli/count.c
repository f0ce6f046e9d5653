/* mailproof count: how many records match. */
#include "cli/question.h"

static int
count(struct rpc_client *client, const struct question *question, void *context)
{
	struct error error;
	json_t *number = rpc_client_call(client, "count", question_params(question), &error);

	(void)context;
	if (number == NULL)
		return command_fail(&error);
	printf("%" JSON_INTEGER_FORMAT "\n", json_integer_value(number));
	json_decref(number);
	return EXIT_OK;
}

static int
run_count(struct invocation *invocation)
{
	struct question question = { 0 };
	const struct question_option options[] = {
		{ "debug", .flag = &question.debug },
		{ "json", .flag = &question.json },
		{ 0 },
	};

	if (!question_read(&question, invocation, options))
		return EXIT_ERROR;
	return question_ask(&question, invocation, count, NULL);
}

const struct command command_count = {
	.name = "count",
	.summary = "print how many messages match a query",
	.usage = "[--json] [QUERY]",
	.details = "`mailproof search --help` explains queries.\n",
	.run = run_count,
};
