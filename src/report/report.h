/* Reports, as docs/reports.md describes them. Every form is rendered from the JSON. */
#ifndef REPORT_REPORT_H
#define REPORT_REPORT_H

#include <jansson.h>

#include "base/names.h"
#include "query/query.h"
#include "store/store.h"

enum {
	REPORT_MAX_ROWS = 1000, /* of a list */
	REPORT_MAX_UNSIGNED_PER_SENDER = 100,
	REPORT_EXPIRY_DAYS = 60, /* before and after now */
	REPORT_LEAST_SIGNED = 2  /* for a sender who usually signs */
};

struct report_request {
	const struct query *query;
	const struct names *accounts; /* NULL for all */
	bool debug;
	int64_t now;
};

/* The caller releases the result, and checks the store. */
json_t *report_make(struct store *store, const struct report_request *request) NEVER_NULL;

void report_append_text(struct buffer *out, const json_t *report);
void report_append_csv(struct buffer *out, const json_t *report);
void report_append_html(struct buffer *out, const json_t *report);

#endif
