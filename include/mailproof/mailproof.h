/*
 * libmailproof: bytes and certificates in, verdict out. See libmailproof(3).
 *
 * A verifier never changes, and threads may share it. Strings are valid UTF-8, but those from mail
 * may hold control characters. The library ends the process if memory runs out.
 */
#ifndef MAILPROOF_MAILPROOF_H
#define MAILPROOF_MAILPROOF_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#pragma GCC visibility push(default)

struct mailproof_verifier;
struct mailproof_verdict;

/* Of a message, and of each header field, which is never MAILPROOF_UNDECRYPTED. */
enum mailproof_status {
	MAILPROOF_UNPROTECTED,
	MAILPROOF_SIGNED_ONLY,
	MAILPROOF_ENCRYPTED_ONLY,
	MAILPROOF_SIGNED_AND_ENCRYPTED,
	MAILPROOF_UNDECRYPTED
};

const char *mailproof_version(void);

/*
 * Trusts the certificates, revocations and CRLs in COUNT files or folders, and no others. Returns
 * NULL if one of them cannot be read; then *ERROR, unless ERROR is NULL, is a text that the caller
 * frees with free().
 */
struct mailproof_verifier *mailproof_open(const char *const *paths, size_t count, char **error);

/* The same for the content of one such file. It does not fail, and keeps no pointer to it. */
struct mailproof_verifier *mailproof_open_memory(const void *certificates, size_t size);

/* Why certificates were left out, one text at each INDEX and then NULL. The verifier owns them. */
const char *mailproof_warning(const struct mailproof_verifier *verifier, size_t index);

/* Accepts NULL. Verdicts outlast their verifier. */
void mailproof_close(struct mailproof_verifier *verifier);

/*
 * Never fails: what cannot be examined is unprotected. ARRIVAL is when the message was received, in
 * seconds since 1970. The caller frees the verdict, which does not refer to MESSAGE.
 */
struct mailproof_verdict *mailproof_verify(const struct mailproof_verifier *verifier,
                                           const void *message, size_t size, int64_t arrival);
void mailproof_verdict_free(struct mailproof_verdict *verdict); /* accepts NULL */

enum mailproof_status mailproof_verdict_status(const struct mailproof_verdict *verdict);
bool mailproof_verdict_is_signed(const struct mailproof_verdict *verdict);

/* As in the JSON, such as "signed-only". */
const char *mailproof_status_name(enum mailproof_status status);

/* The verdict owns the strings in these two. */
struct mailproof_signer {
	const char *fingerprint;
	const char *address;
	int64_t signed_at;
};

struct mailproof_field {
	const char *name;
	const char *value;
	enum mailproof_status protection;
};

/* False past the last. The protected fields come first, and then the unprotected ones. */
bool mailproof_verdict_signer(const struct mailproof_verdict *verdict, size_t index,
                              struct mailproof_signer *signer);
bool mailproof_verdict_field(const struct mailproof_verdict *verdict, size_t index,
                             struct mailproof_field *field);

/* The whole verdict as one JSON object, with DEBUG its diagnostics too. The caller frees it with
 * free(). */
char *mailproof_verdict_json(const struct mailproof_verdict *verdict, bool debug);

#pragma GCC visibility pop

#ifdef __cplusplus
}
#endif

#endif
