#include "rpc/address.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

bool
rpc_address_make(struct sockaddr_un *address, const char *path, struct error *error)
{
	size_t length = strlen(path);

	*address = (struct sockaddr_un){ .sun_family = AF_UNIX };
	if (length < sizeof(address->sun_path)) {
		memcpy(address->sun_path, path, length + 1);
		return true;
	}
	error_format(error, "the socket's path is too long, at %zu bytes where %zu fit: %s", length,
	             sizeof(address->sun_path) - 1, path);
	errno = ENAMETOOLONG;
	return false;
}

int
rpc_address_connect(const char *path, int flags, struct error *error)
{
	struct sockaddr_un address;

	if (!rpc_address_make(&address, path, error))
		return -1;
	int descriptor = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | flags, 0);
	if (descriptor >= 0 &&
	    connect(descriptor, (struct sockaddr *)&address, sizeof(address)) == 0)
		return descriptor;

	int cause = errno;
	error_format_errno(error, "cannot connect to %s", path);
	if (descriptor >= 0)
		close(descriptor);
	errno = cause;
	return -1;
}
