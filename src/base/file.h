/* Whole files. Errors name the path, and errno tells the cause. */
#ifndef BASE_FILE_H
#define BASE_FILE_H

#include <sys/types.h>

#include "base/buffer.h"
#include "base/error.h"

/* How an Outlook .msg begins, which people give in place of a message or a certificate. */
#define FILE_OUTLOOK_MAGIC "\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"

/* Append the content to OUT. More than LIMIT bytes is an error, with errno EFBIG. */
bool file_read(const char *path, size_t limit, struct buffer *out, struct error *error);
bool file_read_descriptor(int descriptor, const char *name, size_t limit, struct buffer *out,
                          struct error *error);

bool file_write_descriptor(int descriptor, struct bytes content);

/* Puts CONTENT at PATH, durably and all at once, by way of a hidden file beside it. */
bool file_replace(const char *path, struct bytes content, mode_t mode, struct error *error);

/* Makes PATH and its missing parents with MODE. It is no error if PATH is a folder already. */
bool file_make_folder(const char *path, mode_t mode, struct error *error);

/* A number that changes when the file at PATH, or what may be done with it, does. 0 if there is
 * none. */
uint64_t file_stamp(const char *path);

/* Whether PATH exists and belongs to the user that we run as. */
bool file_is_ours(const char *path);

/* The folder that holds PATH. The caller frees it. */
char *file_parent(const char *path);

/* The name that iconv has for TEXT's encoding if it looks like UTF-16; else NULL. */
const char *file_utf16_form(struct bytes text);

/* Rewrites text as people save it, with a byte-order mark or in UTF-16, as plain UTF-8. */
void file_decode_text(struct buffer *content);

#endif
