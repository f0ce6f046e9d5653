/* The daemon's status in Prometheus's text format. */
#ifndef CLI_STATUS_PROMETHEUS_H
#define CLI_STATUS_PROMETHEUS_H

#include <jansson.h>

#include "base/buffer.h"

/* STATUS is the result of the status method, or NULL if there is none to be had. */
void status_append_prometheus(struct buffer *out, const json_t *status);

#endif
