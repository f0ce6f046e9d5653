/* The parameters of each method. */
#ifndef RPC_PARAMS_H
#define RPC_PARAMS_H

#include "rpc/call.h"

/* Checks PARAMS, which may be NULL, and copies them into CALL. False, with its error set, if bad.
 */
bool rpc_params_read(struct rpc_call *call, const char *method_name, json_t *params);

#endif
