/* Checking a signature of an evidence folder with gpgv or openssl, and nothing of ours. */
#ifndef AUDIT_STOCK_H
#define AUDIT_STOCK_H

#include "verify/verdict.h"

/* The files for one signer. */
struct stock_names {
	const char *signed_bytes;
	const char *signature;
	const char *certificate;
};

struct stock_names stock_names(struct arena *arena, const struct verdict_evidence *evidence,
                               size_t number);

/*
 * Appends a shell command, made of NAMES and numbers alone, and returns NULL. Or appends nothing,
 * and returns why there is none.
 */
const char *stock_append_command(struct buffer *out, const struct verdict_evidence *evidence,
                                 const struct stock_names *names, int64_t signed_at);

#endif
