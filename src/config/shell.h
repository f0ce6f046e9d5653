/* Running the operator's commands. Safe from any thread. */
#ifndef CONFIG_SHELL_H
#define CONFIG_SHELL_H

#include "base/buffer.h"
#include "base/error.h"

struct shell_limits {
	size_t output;
	unsigned seconds;
	int cancel; /* a descriptor that ends the command when it is readable, or -1 */
};

/* Runs COMMAND by /bin/sh and appends its output. Errors name it by KEY, as it may hold a secret.
 */
bool shell_run(const char *key, const char *command, struct shell_limits limits,
               struct buffer *output, struct error *error);

#endif
