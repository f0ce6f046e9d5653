/* The socket's address, for both ends. */
#ifndef RPC_ADDRESS_H
#define RPC_ADDRESS_H

#include <sys/socket.h>
#include <sys/un.h>

#include "base/error.h"

/* False, with errno ENAMETOOLONG, if PATH does not fit. */
bool rpc_address_make(struct sockaddr_un *address, const char *path, struct error *error);

/* Returns a descriptor, or -1 with errno set. FLAGS is 0 or SOCK_NONBLOCK. */
int rpc_address_connect(const char *path, int flags, struct error *error);

#endif
