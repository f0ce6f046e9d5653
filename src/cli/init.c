/* mailproof init: asks for an account, tries the login, and adds it to the configuration. */
#include <getopt.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/file.h"
#include "base/log.h"
#include "cli/command.h"
#include "setup/draft.h"
#include "setup/prompt.h"
#include "setup/trial.h"

enum outcome {
	OUTCOME_SAVED,
	OUTCOME_WRONG, /* other answers may do */
	OUTCOME_FAILED,
};

static void
offer(char **answer, const char *text)
{
	free(*answer);
	*answer = memory_copy_string(text);
}

static const char *
usual_port(const char *tls)
{
	return strcasecmp(tls, "implicit") == 0 ? "993" : "143";
}

/* The port and the name follow the answers before them, unless they were given themselves. */
static bool
ask(struct draft_account *answers, struct error *error)
{
	bool own_port =
		answers->port != NULL && strcmp(answers->port, usual_port(answers->tls)) != 0;
	bool own_name = !names_same(answers->name, answers->user);

	if (!prompt_line("IMAP server", &answers->host, error) ||
	    !prompt_line("TLS (implicit, starttls or none)", &answers->tls, error))
		return false;
	if (!own_port)
		offer(&answers->port, usual_port(answers->tls));
	if (!prompt_line("Port", &answers->port, error) ||
	    !prompt_line("CA file (- for the system's CAs)", &answers->ca_file, error) ||
	    !prompt_line("User name", &answers->user, error))
		return false;
	if (!own_name)
		offer(&answers->name, answers->user);
	return prompt_line("Name of the account in mailproof", &answers->name, error);
}

/* The password is in a file in memory, and reaches the disk only once it has worked. */
static bool
try_login(const struct config_account *account, const char *password, struct error *error)
{
	int descriptor = memfd_create("password", MFD_CLOEXEC);
	struct config_account candidate = *account;
	struct trial trial = { 0 };
	bool ok = (descriptor >= 0 &&
	           file_write_descriptor(descriptor, bytes_from_string(password))) ||
	          FAIL_ERRNO(error, "cannot hold the password");

	candidate.password_file = memory_format("/proc/self/fd/%d", descriptor);
	ok = ok && (trial_run(&trial, &candidate) ||
	            FAIL(error, "%s -- %s", trial.error.text, trial.advice));
	if (ok)
		printf("Logged in, and found %zu folder%s.\n", trial.folders.count,
		       trial.folders.count == 1 ? "" : "s");
	names_free(&trial.folders);
	free(candidate.password_file);
	if (descriptor >= 0)
		close(descriptor);
	return ok;
}

static enum outcome
attempt(struct draft *draft, struct draft_account *answers, struct error *error)
{
	if (!ask(answers, error))
		return OUTCOME_FAILED;
	const struct config_account *account = draft_propose(draft, answers, error);
	if (account == NULL)
		return OUTCOME_WRONG;
	char *password = prompt_secret("Password", error);
	if (password == NULL)
		return OUTCOME_FAILED;

	enum outcome outcome = OUTCOME_WRONG;
	if (try_login(account, password, error))
		outcome = draft_save(draft, password, error) ? OUTCOME_SAVED : OUTCOME_FAILED;
	config_wipe(password);
	return outcome;
}

static bool
interview(struct draft *draft, struct error *error)
{
	struct draft_account answers = { 0 };
	enum outcome outcome;

	offer(&answers.tls, "implicit");
	offer(&answers.ca_file, "-");
	fprintf(stderr, "The account will be %s %s.\n", draft->exists ? "added to" : "written to",
	        draft->path);
	while ((outcome = attempt(draft, &answers, error)) == OUTCOME_WRONG &&
	       isatty(STDIN_FILENO)) {
		log_line("%s", error->text);
		fputs("\nTry again: Enter keeps an answer, and Ctrl-C gives up.\n", stderr);
	}
	free(answers.name);
	free(answers.host);
	free(answers.tls);
	free(answers.port);
	free(answers.ca_file);
	free(answers.user);
	return outcome == OUTCOME_SAVED;
}

static void
print_next_steps(const struct draft *draft, bool named)
{
	const char *option = named ? " -c " : "";
	const char *path = named ? draft->path : "";

	printf("Wrote %s and %s.\n\n", draft->path, draft->password_file);
	printf("Trust a sender's certificate:  mailproof%s%s keys import FILE\n", option, path);
	if (strcmp(draft->path, CONFIG_SYSTEM_PATH) == 0)
		puts("Watch the account:             systemctl reload-or-restart mailproof");
	else
		printf("Watch the account:             mailproofd%s%s\n", option, path);
}

static int
run(struct invocation *invocation)
{
	struct draft draft;
	struct error error;

	if (getopt_long(invocation->argc, invocation->argv, "", &(struct option){ 0 }, NULL) != -1)
		return command_bad_option(invocation);
	if (optind < invocation->argc)
		return command_misuse(invocation,
		                      "init takes no arguments; -c FILE goes before it");
	signal(SIGPIPE, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN);

	bool ok = draft_open(&draft, invocation->config_path, &error) && interview(&draft, &error);
	if (ok)
		print_next_steps(&draft, invocation->config_path != NULL);
	draft_close(&draft);
	return ok ? EXIT_OK : command_fail(&error);
}

const struct command command_init = {
	.name = "init",
	.summary = "ask for an account, try its login, and add it to the configuration",
	.usage = "",
	.details = "Asks for the server, TLS, port, CA file, user, account name and password.\n"
		   "A pipe may give them, one a line. Nothing is written unless the login\n"
		   "works, and nothing is overwritten. The password gets a private file.\n",
	.run = run,
};
