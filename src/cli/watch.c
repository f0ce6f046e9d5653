/* mailproof watch: verdicts as they are made. */
#include <string.h>

#include "cli/command.h"
#include "cli/show_record.h"
#include "rpc/client.h"

/* Ends only when the daemon or the output does. */
static int
watch(struct rpc_client *client, json_t *params, bool json)
{
	struct error error;
	json_t *subscribed = rpc_client_call(client, "subscribe", params, &error);
	bool ok = subscribed != NULL;

	json_decref(subscribed);
	while (ok) {
		json_t *record = rpc_client_next_verdict(client, &error);
		ok = record != NULL && show_record(record, json, &error);
		json_decref(record);
		if (ok && !json)
			putchar('\n');
		if (fflush(stdout) != 0)
			return EXIT_ERROR;
	}
	return command_fail(&error);
}

static int
run_watch(struct invocation *invocation)
{
	struct buffer query = { 0 };
	struct error error;
	bool debug = false;
	bool json = false;

	for (int i = 1; i < invocation->argc; i++) {
		const char *word = invocation->argv[i];
		if (strcmp(word, "--debug") == 0)
			debug = true;
		else if (strcmp(word, "--json") == 0)
			json = true;
		else
			buffer_format(&query, query.size > 0 ? " %s" : "%s", word);
	}
	struct rpc_client *client =
		rpc_client_open(invocation->socket_path, invocation->config_path, &error);
	int status = client == NULL ? command_fail(&error)
	                            : watch(client,
	                                    json_pack("{s:s, s:b}", "query", buffer_string(&query),
	                                              "debug", debug),
	                                    json);
	rpc_client_close(client);
	buffer_free(&query);
	return status;
}

const struct command command_watch = {
	.name = "watch",
	.summary = "print each new or changed verdict as it is made",
	.usage = "[--json] [--debug] [QUERY]",
	.details = "  --json   print each record as a line of JSON\n"
		   "  --debug  add the diagnostics\n",
	.run = run_watch,
};
