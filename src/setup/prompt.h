/* Questions on stderr, answered on stdin by a person or from a pipe. */
#ifndef SETUP_PROMPT_H
#define SETUP_PROMPT_H

#include "base/error.h"

/*
 * Replaces *ANSWER, which the caller frees, with the trimmed line. An empty line keeps the old
 * answer, which is offered unless it is NULL, and in that case asks again. Fails at end of input.
 */
bool prompt_line(const char *question, char **answer, struct error *error);

/* The line as typed, without echo. Free it with config_wipe. NULL on error. */
char *prompt_secret(const char *question, struct error *error);

#endif
