/* Writing jansson's values, which json_dumps would leave with controls that a terminal obeys. */
#ifndef RPC_JSON_H
#define RPC_JSON_H

#include <jansson.h>

#include "base/buffer.h"

/* Appends VALUE on one line, without a line end, escaped as by text_append_json. */
void rpc_append_json(struct buffer *out, const json_t *value);

#endif
