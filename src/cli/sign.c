/* mailproof sign: a filter that signs one message. */
#include <getopt.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "base/log.h"
#include "cli/command.h"
#include "compose/compose.h"
#include "gnupg/sign.h"
#include "verify/verify.h"

enum {
	MAX_KEYS = 16
};

struct request {
	const char *keys[MAX_KEYS];
	size_t key_count;
	const char *home;
	bool pgp_mime;
};

static int
read_options(const struct invocation *invocation, struct request *request)
{
	static const struct option options[] = {
		{ "key", required_argument, NULL, 'k' },
		{ "gnupg-home", required_argument, NULL, 'g' },
		{ "format", required_argument, NULL, 'f' },
		{ 0 },
	};

	for (int option;
	     (option = getopt_long(invocation->argc, invocation->argv, "", options, NULL)) != -1;) {
		switch (option) {
		case 'k':
			if (request->key_count == MAX_KEYS)
				return command_misuse(invocation, "sign takes at most %d keys",
				                      MAX_KEYS);
			request->keys[request->key_count++] = optarg;
			break;
		case 'g':
			request->home = optarg;
			break;
		case 'f':
			request->pgp_mime = strcmp(optarg, "pgp-mime") == 0;
			if (!request->pgp_mime && strcmp(optarg, "unobtrusive") != 0)
				return command_misuse(
					invocation,
					"--format is \"%s\"; expected unobtrusive or pgp-mime",
					optarg);
			break;
		default:
			return command_bad_option(invocation);
		}
	}
	if (optind < invocation->argc)
		return command_misuse(invocation, "sign reads standard input, and takes no file");
	return EXIT_OK;
}

static bool
sign_draft(const struct request *request, const struct compose_draft *draft, struct arena *arena,
           struct buffer *out, struct error *error)
{
	struct bytes signatures[MAX_KEYS];
	struct gnupg_signature signature = { 0 };
	size_t count = request->key_count > 0 ? request->key_count : 1;
	bool by_sender = false;

	for (size_t i = 0; i < count; i++) {
		const char *name = request->key_count > 0 ? request->keys[i] : draft->sender;
		struct gnupg_signer *signer = gnupg_signer_open(request->home, name, error);
		bool ok = signer != NULL &&
		          gnupg_sign(signer, draft->payload, arena, &signature, error);

		by_sender |= ok && gnupg_signer_has_address(signer, draft->sender);
		gnupg_signer_close(signer);
		if (!ok)
			return false;
		signatures[i] = signature.packets;
	}
	if (!by_sender)
		log_line("warning: no signing key has the address %s, so readers will take the "
		         "message as unsigned",
		         draft->sender);
	if (request->pgp_mime)
		compose_pgp_mime(out, draft, signatures, count, signature.digest);
	else
		compose_unobtrusive(out, draft, signatures, count);
	return true;
}

static int
run_sign(struct invocation *invocation)
{
	struct request request = { 0 };
	int status = read_options(invocation, &request);

	if (status != EXIT_OK)
		return status;

	struct arena arena = { 0 };
	struct buffer message = { 0 };
	struct buffer out = { 0 };
	struct compose_draft draft;
	struct error error;
	if (file_read_descriptor(STDIN_FILENO, "the message", VERIFY_DEFAULT_MAX_SIZE, &message,
	                         &error) &&
	    compose_prepare(&arena, buffer_bytes(&message), &draft, &error) &&
	    sign_draft(&request, &draft, &arena, &out, &error))
		command_flush(&out);
	else
		status = command_fail(&error);
	buffer_free(&out);
	buffer_free(&message);
	arena_free(&arena);
	return status;
}

const struct command command_sign = {
	.name = "sign",
	.summary = "sign a message with OpenPGP, from stdin to stdout",
	.usage = "[OPTION]... <MESSAGE",
	.details = "  --key KEY         a fingerprint, key ID or address; may be repeated\n"
		   "                    (default: the newest key for the From address)\n"
		   "  --gnupg-home DIR  where the secret keys are (default: as GnuPG's)\n"
		   "  --format FORMAT   unobtrusive (the default) or pgp-mime\n",
	.run = run_sign,
};
