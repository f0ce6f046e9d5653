/* The notification protocol of sd_notify(3), which is one datagram and so needs no library. */
#ifndef DAEMON_SYSTEMD_H
#define DAEMON_SYSTEMD_H

#include <stdint.h>

/* Does nothing unless systemd is listening. */
void systemd_notify(const char *state);

/* How often to send WATCHDOG=1, in milliseconds, or 0 for never. */
uint64_t systemd_watchdog_interval(void);

#endif
