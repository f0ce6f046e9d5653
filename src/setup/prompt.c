#include "setup/prompt.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>

#include "base/text.h"

enum {
	MAX_ANSWER_SIZE = 4096
};

static const int fatal_signals[] = { SIGINT, SIGTERM, SIGQUIT, SIGHUP };
static struct termios usual_terminal;

/* Reads a byte at a time, so that no copy of a password stays in stdio's buffer. */
static bool
read_line(const char *question, char line[MAX_ANSWER_SIZE], struct error *error)
{
	size_t size = 0;
	ssize_t count;

	while ((count = read(STDIN_FILENO, &line[size], 1)) == 1 && line[size] != '\n') {
		if (++size == MAX_ANSWER_SIZE)
			return FAIL(error, "the answer to \"%s\" is too long", question);
	}
	if (count != 1 && size == 0)
		return FAIL(error, "the input ended with no answer to \"%s\"", question);
	if (memchr(line, '\0', size) != NULL)
		return FAIL(error, "the answer to \"%s\" is not UTF-8 text", question);
	line[size] = '\0';
	line[strcspn(line, "\r")] = '\0';
	return true;
}

bool
prompt_line(const char *question, char **answer, struct error *error)
{
	char line[MAX_ANSWER_SIZE];

	do {
		if (*answer != NULL)
			fprintf(stderr, "%s [%s]: ", question, *answer);
		else
			fprintf(stderr, "%s: ", question);
		bool ok = read_line(question, line, error);
		if (!ok || !isatty(STDIN_FILENO))
			fputc('\n', stderr);
		if (!ok)
			return false;

		struct reader typed = { .rest = bytes_trim(bytes_from_string(line)) };
		reader_skip(&typed, "\ufeff");
		if (typed.rest.size > 0) {
			free(*answer);
			*answer = memory_format("%.*s", (int)typed.rest.size,
			                        (const char *)typed.rest.data);
		}
	} while (*answer == NULL);
	return true;
}

static void
restore_and_die(int number)
{
	tcsetattr(STDIN_FILENO, TCSANOW, &usual_terminal);
	raise(number);
}

static void
set_echo(bool on)
{
	struct sigaction action = { .sa_handler = on ? SIG_DFL : restore_and_die,
		                    .sa_flags = (int)SA_RESETHAND };
	struct termios terminal = usual_terminal;

	for (size_t i = 0; i < COUNT_OF(fatal_signals); i++)
		sigaction(fatal_signals[i], &action, NULL);
	if (!on)
		terminal.c_lflag &= ~(tcflag_t)ECHO;
	tcsetattr(STDIN_FILENO, TCSANOW, &terminal);
}

char *
prompt_secret(const char *question, struct error *error)
{
	char line[MAX_ANSWER_SIZE] = "";
	bool terminal = tcgetattr(STDIN_FILENO, &usual_terminal) == 0;
	bool ok = true;

	if (terminal)
		set_echo(false);
	while (ok && line[0] == '\0') {
		fprintf(stderr, "%s: ", question);
		ok = read_line(question, line, error);
		fputc('\n', stderr);
	}
	if (terminal)
		set_echo(true);

	char *secret = ok ? memory_copy_string(line) : NULL;
	explicit_bzero(line, sizeof(line));
	return secret;
}
