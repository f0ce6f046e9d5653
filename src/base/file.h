/* Whole files. Errors name the path, and errno tells the cause. */
#ifndef BASE_FILE_H
#define BASE_FILE_H

#include <sys/types.h>

#include "base/buffer.h"
#include "base/error.h"

/* Append the content to OUT. More than LIMIT bytes is an error, with errno EFBIG. */
bool file_read(const char *path, size_t limit, struct buffer *out, struct error *error);
bool file_read_descriptor(int descriptor, const char *name, size_t limit, struct buffer *out,
                          struct error *error);

bool file_write_descriptor(int descriptor, struct bytes content);

/* Puts CONTENT at PATH, durably and all at once, by way of a hidden file beside it. */
bool file_replace(const char *path, struct bytes content, mode_t mode, struct error *error);

/* Makes PATH and its missing parents with MODE. It is no error if PATH is a folder already. */
bool file_make_folder(const char *path, mode_t mode, struct error *error);

/* The folder that holds PATH. The caller frees it. */
char *file_parent(const char *path);

/* Rewrites text as people save it, with a byte-order mark or in UTF-16, as plain UTF-8. */
void file_decode_text(struct buffer *content);

#endif
