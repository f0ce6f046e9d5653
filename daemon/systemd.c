#include "systemd.h"

#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/bytes.h"

void
systemd_notify(const char *state)
{
	const char *path = getenv("NOTIFY_SOCKET");
	struct sockaddr_un address = { .sun_family = AF_UNIX };

	if (path == NULL || (path[0] != '/' && path[0] != '@') ||
	    strlen(path) >= sizeof(address.sun_path))
		return;
	memcpy(address.sun_path, path, strlen(path) + 1);
	if (path[0] == '@')
		address.sun_path[0] = '\0';

	int descriptor = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	if (descriptor < 0)
		return;
	sendto(descriptor, state, strlen(state), MSG_NOSIGNAL, (struct sockaddr *)&address,
	       (socklen_t)(offsetof(struct sockaddr_un, sun_path) + strlen(path)));
	close(descriptor);
}

static uint64_t
number_from_environment(const char *name)
{
	const char *text = getenv(name);
	uint64_t number = 0;

	if (text != NULL)
		reader_decimal(&(struct reader){ .rest = bytes_from_string(text) }, UINT64_MAX,
		               &number);
	return number;
}

uint64_t
systemd_watchdog_interval(void)
{
	uint64_t process = number_from_environment("WATCHDOG_PID");

	if (process != 0 && process != (uint64_t)getpid())
		return 0;
	return number_from_environment("WATCHDOG_USEC") / 1000 / 2;
}
