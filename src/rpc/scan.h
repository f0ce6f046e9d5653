/*
 * Finds where JSON values begin and end, without judging them. That lets a batch be read one call
 * at a time, and an id be echoed digit for digit whatever its size.
 */
#ifndef RPC_SCAN_H
#define RPC_SCAN_H

#include "base/bytes.h"

/* How deeply the brackets of TEXT nest. */
size_t rpc_scan_depth(struct bytes text);

/* What lies between the brackets of an array or object, for rpc_scan_item. */
struct reader rpc_scan_open(struct bytes value);

/* Takes the next element, member name or member value. Empty after the last. */
struct bytes rpc_scan_item(struct reader *items);

#endif
