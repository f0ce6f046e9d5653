/* Mail as it lies on disk: single messages, mbox files, Maildirs and plain folders. */
#ifndef CLI_MAIL_FILES_H
#define CLI_MAIL_FILES_H

#include "base/arena.h"
#include "base/error.h"
#include "verify/verify.h"

/* A file's content, mapped if it is large, so that its size costs no memory. */
struct mail_file {
	struct bytes content;
	struct buffer read;
	bool mapped;
};

/* PATH may be "-". A format that is not mail, such as Outlook's .msg, is an error that names it. */
bool mail_file_open(struct mail_file *file, const char *path, struct error *error);
void mail_file_close(struct mail_file *file);

/* Lets go of the pages read so far. They come back if they are touched again. */
void mail_file_release(const struct mail_file *file);

/* Whether it begins with an mbox separator. */
bool mail_is_mbox(struct bytes content);

/* Takes the next message of an mbox, without its separator and still quoted. */
bool mail_next_in_mbox(struct reader *mbox, struct bytes *message);

/*
 * Verifies a message from an mbox. The dialects quote "From " lines differently and a file does not
 * say which it is in, so each reading is tried until one is signed.
 */
struct verdict *mail_verify_quoted(const struct verifier *verifier, struct bytes message,
                                   int64_t arrival, unsigned flags);

struct mail_visitor {
	/* IN_MAILDIR says that the file is one message, and cannot be an mbox. */
	void (*file)(void *context, const char *path, bool in_maildir);
	void (*failure)(void *context, const struct error *error);
	void *context;
};

/* Visits PATH if it is a file, or else the mail below it, in the order of the names. */
void mail_walk(const char *path, const struct mail_visitor *visitor);

#endif
