/* mailproofd --check: tries the configuration, certificates and logins, and says what to mend. */
#ifndef DAEMON_CHECK_H
#define DAEMON_CHECK_H

#include "config/config.h"

/* Prints its findings on stdout, changes nothing, and returns whether all is well. */
bool check_run(const struct config *config);

#endif
