#include "config/shell.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/timestamp.h"

enum {
	READ_SIZE = 4096,
	EXIT_POLL_MILLISECONDS = 50,
};

/* In a process group of its own, so that all of a pipeline can be ended. */
static bool
spawn(const char *command, int output, pid_t *child)
{
	char shell[] = "sh";
	char option[] = "-c";
	char *arguments[] = { shell, option, memory_copy_string(command), NULL };
	posix_spawn_file_actions_t actions;
	posix_spawnattr_t attributes;
	sigset_t signals;

	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
	posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
	posix_spawnattr_init(&attributes);
	posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGDEF |
	                                              POSIX_SPAWN_SETSIGMASK);
	sigemptyset(&signals);
	posix_spawnattr_setsigmask(&attributes, &signals);
	sigfillset(&signals);
	posix_spawnattr_setsigdefault(&attributes, &signals);

	int result = posix_spawn(child, "/bin/sh", &actions, &attributes, arguments, environ);
	posix_spawnattr_destroy(&attributes);
	posix_spawn_file_actions_destroy(&actions);
	free(arguments[2]);
	errno = result;
	return result == 0;
}

/* The child's exit ends this, not the end of file: it may have left an agent holding the pipe. */
static bool
collect(pid_t child, int input, struct shell_limits limits, struct buffer *output, int *status,
        struct error *error)
{
	int64_t deadline = timestamp_milliseconds() + (int64_t)limits.seconds * 1000;
	struct pollfd watched[] = { { .fd = input, .events = POLLIN },
		                    { .fd = limits.cancel, .events = POLLIN } };

	for (;;) {
		bool exited = waitpid(child, status, WNOHANG) == child;
		ssize_t count;

		while ((count = read(input, buffer_reserve(output, READ_SIZE), READ_SIZE)) > 0) {
			output->size += (size_t)count;
			if (output->size > limits.output)
				return FAIL(error, "printed more than %zu bytes", limits.output);
		}
		if (exited)
			return true;
		if (count == 0)
			watched[0].fd = -1;
		poll(watched, COUNT_OF(watched), count == 0 ? 1 : EXIT_POLL_MILLISECONDS);
		if (watched[1].revents != 0)
			return FAIL(error, "was stopped");
		if (timestamp_milliseconds() >= deadline)
			return FAIL(error, "did not end in %u seconds", limits.seconds);
	}
}

bool
shell_run(const char *key, const char *command, struct shell_limits limits, struct buffer *output,
          struct error *error)
{
	int ends[2];
	int status = 0;
	pid_t child;

	if (pipe2(ends, O_CLOEXEC) != 0)
		return FAIL_ERRNO(error, "cannot run %s", key);
	fcntl(ends[0], F_SETFL, O_NONBLOCK);
	bool ok = spawn(command, ends[1], &child) || FAIL_ERRNO(error, "cannot run %s", key);
	close(ends[1]);

	if (ok && !collect(child, ends[0], limits, output, &status, error)) {
		if (waitpid(child, NULL, WNOHANG) == 0) {
			kill(-child, SIGKILL);
			waitpid(child, NULL, 0);
		}
		ok = FAIL(error, "%s %s", key, error->text);
	} else if (ok && status != 0) {
		ok = WIFEXITED(status)
		             ? FAIL(error, "%s exited with status %d", key, WEXITSTATUS(status))
		             : FAIL(error, "%s was ended by signal %d", key, WTERMSIG(status));
	}
	close(ends[0]);
	return ok;
}
