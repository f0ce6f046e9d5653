/* mailproof audit: is the mail, and what is said of it, as it was first seen? */
#include <inttypes.h>
#include <signal.h>
#include <unistd.h>

#include "audit/audit.h"
#include "base/log.h"
#include "base/text.h"
#include "base/timestamp.h"
#include "cli/question.h"

enum {
	PROGRESS_MILLISECONDS = 100
};

#define ERASE_LINE "\r\033[K"

struct request {
	struct question question;
	bool accept;
	bool offline;
	const char *checkpoint;
	const char *signer;
	const char *gnupg_home;
};

/* Line wrap is off meanwhile, so that a long name leaves no lines behind. */
static void
show_progress(void *context, const struct scan_progress *progress)
{
	int64_t *next_at = context;

	if (timestamp_milliseconds() < *next_at)
		return;
	*next_at = timestamp_milliseconds() + PROGRESS_MILLISECONDS;
	fprintf(stderr, ERASE_LINE "\033[?7l%" PRIu64 " of %" PRIu64 " in ", progress->done,
	        progress->total);
	text_print(stderr, progress->account);
	fputc(' ', stderr);
	text_print(stderr, progress->mailbox);
	fputs("\033[?7h", stderr);
}

/* The findings are written first, so that they stay even if nobody reads the output. */
static int
report(struct audit *audit, const struct request *request)
{
	struct error error;

	if (request->accept ? inventory_accept(&audit->inventory, &error)
	                    : inventory_record(&audit->inventory, &error)) {
		audit->accepted = request->accept;
	} else {
		error_format(&error, "cannot record the findings: %s", error.text);
		names_add(&audit->errors, error.text);
	}

	uint64_t findings = request->question.json ? audit_print_json(audit, stdout)
	                                           : audit_print_text(audit, stdout);
	for (size_t i = 0; i < audit->errors.count; i++)
		log_line("%s", audit->errors.items[i]);
	if (!store_check(audit->inventory.store, &error))
		return command_fail(&error);
	if (audit->errors.count > 0)
		return EXIT_ERROR;
	if (audit->checkpoint != NULL && !audit->extends_checkpoint)
		return EXIT_FINDING;
	return findings > 0 && !audit->accepted ? EXIT_FINDING : EXIT_OK;
}

static int
perform(const struct config *config, const struct request *request)
{
	const char *home =
		request->gnupg_home != NULL ? request->gnupg_home : config->trust.gnupg_home;
	struct checkpoint checkpoint;
	struct error error;
	int64_t progress_at = 0;
	struct audit audit = {
		.config = config,
		.query = request->question.query,
		.checkpoint = request->checkpoint != NULL ? &checkpoint : NULL,
		.offline = request->offline,
		.report = isatty(STDERR_FILENO) ? show_progress : NULL,
		.context = &progress_at,
	};

	if (request->checkpoint != NULL &&
	    !checkpoint_load(request->checkpoint, home, request->signer, &checkpoint, &error))
		return command_fail(&error);

	signal(SIGPIPE, SIG_IGN);
	bool ok = audit_run(&audit, &error);
	if (progress_at != 0)
		fputs(ERASE_LINE, stderr);
	int status = ok ? report(&audit, request) : command_fail(&error);
	audit_close(&audit);
	return status;
}

static int
run_audit(struct invocation *invocation)
{
	struct request request = { 0 };
	const struct question_option options[] = {
		{ "json", &request.question.json, NULL },
		{ "accept", &request.accept, NULL },
		{ "offline", &request.offline, NULL },
		{ "checkpoint", NULL, &request.checkpoint },
		{ "signer", NULL, &request.signer },
		{ "gnupg-home", NULL, &request.gnupg_home },
		{ 0 },
	};
	const struct config *config;
	struct error error;
	int status;

	if (!question_read(&request.question, invocation, options))
		return EXIT_ERROR;
	if (request.signer != NULL && request.checkpoint == NULL)
		status = command_misuse(invocation, "--signer needs --checkpoint");
	else if ((config = command_config(invocation, &error)) == NULL)
		status = command_fail(&error);
	else
		status = perform(config, &request);
	query_free(request.question.query);
	return status;
}

const struct command command_audit = {
	.name = "audit",
	.summary = "fetch the mail again, and report what was altered, lost or edited",
	.usage = "[OPTION]... [QUERY]",
	.details =
		"  --accept              record the findings in the ledger, and so close them\n"
		"  --offline             check the ledger and the index only, and ask no server\n"
		"  --checkpoint FILE     prove that the ledger extends this checkpoint\n"
		"  --signer FINGERPRINT  the key that must have signed the checkpoint\n"
		"  --gnupg-home DIR      the keyring that has that key\n"
		"  --json                print the results as one JSON object\n",
	.run = run_audit,
};
