/* Stands in for the headers of modules that are not built yet. Remove it when they are. */
#ifndef RPC_BRIDGE_H
#define RPC_BRIDGE_H

#include "base/buffer.h"
#include "config/config.h"
#include "store/search.h"
#include "verify/verdict.h"

struct query *query_parse(const char *text, struct error *error);
void query_free(struct query *query);
void report_append_json(struct buffer *out, struct store *store, const struct query *query,
                        const struct names *accounts, bool debug);
void verdict_text_append(struct buffer *out, const struct verdict *verdict, bool debug);

#pragma weak query_parse
#pragma weak query_free
#pragma weak report_append_json
#pragma weak verdict_text_append
#pragma weak search_find
#pragma weak search_page_free
#pragma weak search_count
#pragma weak search_matches
#pragma weak config_load
#pragma weak config_free
#pragma weak config_watches

#endif
