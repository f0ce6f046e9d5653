/* mailproof show: one message's verdict. */
#include <getopt.h>

#include "base/log.h"
#include "cli/command.h"
#include "cli/show_record.h"
#include "rpc/client.h"

struct request {
	const char *account;
	const char *mailbox;
	uint32_t uid;
	const char *message_id;
	const char *sha256;
	bool wait;
	bool debug;
	bool json;
};

static bool
read_options(const struct invocation *invocation, struct request *request)
{
	static const struct option options[] = {
		{ "message-id", required_argument, NULL, 'm' },
		{ "sha256", required_argument, NULL, 's' },
		{ "wait", no_argument, NULL, 'w' },
		{ "debug", no_argument, NULL, 'd' },
		{ "json", no_argument, NULL, 'j' },
		{ 0 },
	};

	for (int option;
	     (option = getopt_long(invocation->argc, invocation->argv, "", options, NULL)) != -1;) {
		if (option == '?')
			return false;
		if (option == 'm')
			request->message_id = optarg;
		if (option == 's')
			request->sha256 = optarg;
		request->wait |= option == 'w';
		request->debug |= option == 'd';
		request->json |= option == 'j';
	}
	return true;
}

static bool
read_place(struct request *request, int count, char *const *words, struct error *error)
{
	if (count > 3 || (count < 3 && request->message_id == NULL && request->sha256 == NULL))
		return FAIL(error, "show needs ACCOUNT MAILBOX UID, or --message-id or --sha256");
	request->account = count > 0 ? words[0] : NULL;
	request->mailbox = count > 1 ? words[1] : NULL;
	return count < 3 || command_parse_uid(words[2], &request->uid, error);
}

static int
show(struct rpc_client *client, const struct request *request)
{
	struct error error;
	json_t *params = json_pack("{s:s*, s:s*, s:o*, s:s*, s:s*, s:b, s:b}", "account",
	                           request->account, "mailbox", request->mailbox, "uid",
	                           request->uid != 0 ? json_integer(request->uid) : NULL,
	                           "message_id", request->message_id, "sha256", request->sha256,
	                           "wait", request->wait, "debug", request->debug);
	json_t *record = rpc_client_call(client, "get", params, &error);
	int status = EXIT_OK;

	if (json_is_null(record)) {
		log_line("the index has no such message%s",
		         rpc_client_has_daemon(client) ? "" : ", and the daemon is not running");
		status = EXIT_FINDING;
	} else if (record == NULL || !show_record(record, request->json, &error)) {
		status = command_fail(&error);
	}
	json_decref(record);
	return status;
}

static int
run_show(struct invocation *invocation)
{
	struct request request = { 0 };
	struct error error;

	if (!read_options(invocation, &request))
		return command_bad_option(invocation);
	if (!read_place(&request, invocation->argc - optind, invocation->argv + optind, &error))
		return command_misuse(invocation, "%s", error.text);

	struct rpc_client *client =
		rpc_client_open(invocation->socket_path, invocation->config_path, &error);
	if (client == NULL)
		return command_fail(&error);
	int status = show(client, &request);
	rpc_client_close(client);
	return status;
}

const struct command command_show = {
	.name = "show",
	.summary = "show the stored verdict of one message",
	.usage = "[OPTION]... ACCOUNT MAILBOX UID\n"
		 "[OPTION]... --message-id ID [ACCOUNT [MAILBOX]]\n"
		 "[OPTION]... --sha256 DIGEST [ACCOUNT [MAILBOX]]",
	.details = "  --message-id ID  the newest message with this Message-ID\n"
		   "  --sha256 DIGEST  the newest message with these bytes\n"
		   "  --wait           wait up to 10 seconds for a message that has just arrived\n"
		   "  --debug          add the diagnostics\n"
		   "  --json           print the record as JSON\n",
	.run = run_show,
};
