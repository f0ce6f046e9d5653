#include "cli/question.h"

#include <string.h>

/* Takes the option at *INDEX, and moves that on if its value is the next argument. */
static bool
take_option(const struct invocation *invocation, const struct question_option *option, int *index)
{
	const char *name = invocation->argv[*index] + strlen("--");
	size_t length = strcspn(name, "=");

	while (option->name != NULL &&
	       (strlen(option->name) != length || strncmp(option->name, name, length) != 0))
		option++;
	if (option->flag != NULL && name[length] == '\0')
		*option->flag = true;
	else if (option->value != NULL && name[length] == '=')
		*option->value = name + length + 1;
	else if (option->value != NULL && *index + 1 < invocation->argc)
		*option->value = invocation->argv[++*index];
	else
		return false;
	return true;
}

bool
question_read(struct question *question, const struct invocation *invocation,
              const struct question_option *options)
{
	struct buffer text = { 0 };
	struct error error;
	bool options_ended = false;

	for (int i = 1; i < invocation->argc; i++) {
		const char *word = invocation->argv[i];

		if (options_ended || strncmp(word, "--", 2) != 0) {
			buffer_format(&text, text.size > 0 ? " %s" : "%s", word);
		} else if (word[2] == '\0') {
			options_ended = true;
		} else if (!take_option(invocation, options, &i)) {
			command_misuse(invocation, "option %s is unknown or lacks its value", word);
			buffer_free(&text);
			return false;
		}
	}
	question->query = query_parse(buffer_string(&text), &error);
	buffer_free(&text);
	if (question->query == NULL)
		command_fail(&error);
	return question->query != NULL;
}

int
question_ask(struct question *question, const struct invocation *invocation,
             int (*ask)(struct rpc_client *client, const struct question *question, void *context),
             void *context)
{
	struct error error;
	struct rpc_client *client =
		rpc_client_open(invocation->socket_path, invocation->config_path, &error);
	int status = client != NULL ? ask(client, question, context) : command_fail(&error);

	rpc_client_close(client);
	query_free(question->query);
	return status;
}

json_t *
question_params(const struct question *question)
{
	return json_pack("{s:s, s:b}", "query", question->query->text, "debug", question->debug);
}
