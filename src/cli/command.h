/* What the subcommands of mailproof share. Each lives in a file of its name. */
#ifndef CLI_COMMAND_H
#define CLI_COMMAND_H

#include <stdio.h>

#include "base/buffer.h"
#include "base/error.h"
#include "config/config.h"

enum {
	EXIT_OK = 0,
	EXIT_FINDING = 1, /* not signed, not found, or audit findings */
	EXIT_ERROR = 2
};

struct invocation {
	const struct command *command;
	const char *config_path; /* from -c, or NULL */
	const char *socket_path; /* from --socket, or NULL */
	struct config *config;   /* read it through command_config */
	int argc;                /* argv[0] is the subcommand's name, ready for getopt_long */
	char **argv;
};

struct command {
	const char *name;
	const char *summary; /* one line of the main help */
	const char *usage;   /* what follows the name; may be several forms, a line each */
	const char *details; /* the options, for `mailproof NAME --help`; or NULL */
	int (*run)(struct invocation *invocation);
};

extern const struct command command_audit;
extern const struct command command_backup;
extern const struct command command_checkpoint;
extern const struct command command_count;
extern const struct command command_evidence;
extern const struct command command_forget;
extern const struct command command_init;
extern const struct command command_keys;
extern const struct command command_render;
extern const struct command command_report;
extern const struct command command_search;
extern const struct command command_show;
extern const struct command command_sign;
extern const struct command command_status;
extern const struct command command_verify;
extern const struct command command_watch;

/* The configuration, loaded on first use and owned by INVOCATION. NULL on error. */
const struct config *command_config(struct invocation *invocation, struct error *error);

/* These report on stderr and return EXIT_ERROR. The last is for a '?' from getopt_long. */
int command_fail(const struct error *error);
int command_misuse(const struct invocation *invocation, const char *format, ...) PRINTF_LIKE(2, 3);
int command_bad_option(const struct invocation *invocation);

/* Prints the usage lines, each after PREFIX or as many spaces. */
void command_print_usage(FILE *stream, const char *prefix, const struct command *command);

/* Writes OUT to stdout and empties it. main() checks the stream once, at exit. */
void command_flush(struct buffer *out);

/* Reads a UID, a number from 1 to 4294967295. */
bool command_parse_uid(const char *text, uint32_t *uid, struct error *error);

#endif
