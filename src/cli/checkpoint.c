/* mailproof checkpoint: the ledger's size and root, to be kept elsewhere. */
#include <getopt.h>

#include "audit/checkpoint.h"
#include "cli/command.h"

struct request {
	const char *key;
	const char *gnupg_home;
	bool json;
};

static bool
read_options(const struct invocation *invocation, struct request *request)
{
	static const struct option options[] = {
		{ "sign", required_argument, NULL, 's' },
		{ "gnupg-home", required_argument, NULL, 'g' },
		{ "json", no_argument, NULL, 'j' },
		{ 0 },
	};

	for (int option;
	     (option = getopt_long(invocation->argc, invocation->argv, "", options, NULL)) != -1;) {
		if (option == '?')
			return false;
		if (option == 's')
			request->key = optarg;
		if (option == 'g')
			request->gnupg_home = optarg;
		request->json |= option == 'j';
	}
	return true;
}

static bool
take(const char *state, struct checkpoint *checkpoint, struct error *error)
{
	struct store *store = store_open(state, STORE_READ, error);

	if (store == NULL)
		return false;
	store_begin_read(store);
	bool ok = checkpoint_take(store, &(struct merkle_prover){ 0 }, checkpoint, error);
	ok = store_end(store, error) && ok;
	store_close(store);
	return ok;
}

static bool
print(const struct checkpoint *checkpoint, const struct request *request, struct error *error)
{
	struct buffer out = { 0 };
	bool ok = true;

	if (request->json) {
		buffer_append_byte(&out, '{');
		checkpoint_append_members(&out, checkpoint);
		buffer_append_string(&out, "}\n");
	} else {
		ok = checkpoint_append(&out, checkpoint, request->gnupg_home, request->key, error);
	}
	if (ok)
		command_flush(&out);
	buffer_free(&out);
	return ok;
}

static int
run_checkpoint(struct invocation *invocation)
{
	struct request request = { 0 };
	struct checkpoint checkpoint;
	struct error error;

	if (!read_options(invocation, &request))
		return command_bad_option(invocation);
	if (optind < invocation->argc)
		return command_misuse(invocation, "checkpoint takes no arguments");
	if (request.json && request.key != NULL)
		return command_misuse(invocation, "only the text can be signed: leave out --json");

	const struct config *config = command_config(invocation, &error);
	if (config == NULL || !take(config->state, &checkpoint, &error))
		return command_fail(&error);
	if (request.gnupg_home == NULL)
		request.gnupg_home = config->trust.gnupg_home;
	return print(&checkpoint, &request, &error) ? EXIT_OK : command_fail(&error);
}

const struct command command_checkpoint = {
	.name = "checkpoint",
	.summary = "print the ledger's size and root, to be kept elsewhere",
	.usage = "[--sign KEY [--gnupg-home DIR] | --json]",
	.details = "  --sign KEY        sign it with this GnuPG key\n"
		   "  --gnupg-home DIR  the keyring that has that key\n"
		   "  --json            print it as JSON\n",
	.run = run_checkpoint,
};
