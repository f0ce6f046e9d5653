#include "base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/digest.h"

enum {
	READ_SIZE = 65536
};

static bool
too_large(const char *name, size_t limit, struct error *error)
{
	error_format(error, "%s is larger than the limit of %zu bytes", name, limit);
	errno = EFBIG;
	return false;
}

bool
file_read_descriptor(int descriptor, const char *name, size_t limit, struct buffer *out,
                     struct error *error)
{
	size_t start = out->size;
	size_t expected = 0;
	struct stat status;

	if (fstat(descriptor, &status) == 0 && S_ISREG(status.st_mode)) {
		if ((uint64_t)status.st_size > limit)
			return too_large(name, limit, error);
		expected = (size_t)status.st_size;
		buffer_reserve(out, expected + 1);
	}
	for (;;) {
		uint8_t *end = buffer_reserve(out, out->capacity > out->size + 1 ? 1 : READ_SIZE);
		ssize_t count = read(descriptor, end, out->capacity - out->size - 1);
		if (count == 0)
			return true;
		if (count < 0 && errno != EINTR)
			return FAIL_ERRNO(error, "cannot read %s", name);
		if (count > 0)
			out->size += (size_t)count;
		if (out->size - start > limit)
			return too_large(name, limit, error);
		/* There was room for more than the file's size, so this is its end. */
		if (count > 0 && out->size - start == expected)
			return true;
	}
}

bool
file_read(const char *path, size_t limit, struct buffer *out, struct error *error)
{
	int descriptor = open(path, O_RDONLY | O_CLOEXEC);

	if (descriptor < 0)
		return FAIL_ERRNO(error, "cannot read %s", path);
	bool ok = file_read_descriptor(descriptor, path, limit, out, error);
	int cause = errno;
	close(descriptor);
	errno = cause;
	return ok;
}

bool
file_write_descriptor(int descriptor, struct bytes content)
{
	while (content.size > 0) {
		ssize_t count = write(descriptor, content.data, content.size);
		if (count < 0 && errno != EINTR)
			return false;
		if (count > 0)
			content = bytes_tail(content, (size_t)count);
	}
	return true;
}

uint64_t
file_stamp(const char *path)
{
	struct stat status;

	if (stat(path, &status) != 0)
		return 0;
	const int64_t facts[] = { (int64_t)status.st_ino, status.st_size, status.st_ctim.tv_sec,
		                  status.st_ctim.tv_nsec };
	return digest_short((struct bytes){ (const uint8_t *)facts, sizeof(facts) });
}

bool
file_is_ours(const char *path)
{
	struct stat status;

	return stat(path, &status) == 0 && status.st_uid == geteuid();
}

char *
file_parent(const char *path)
{
	char *copy = memory_copy_string(path);
	char *parent = memory_copy_string(dirname(copy));

	free(copy);
	return parent;
}

static void
sync_folder(const char *path)
{
	int descriptor = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);

	if (descriptor >= 0) {
		fsync(descriptor);
		close(descriptor);
	}
}

bool
file_replace(const char *path, struct bytes content, mode_t mode, struct error *error)
{
	char *folder = file_parent(path);
	char *draft = memory_format("%s/.mailproof-XXXXXX", folder);
	int descriptor = mkostemp(draft, O_CLOEXEC);
	bool ok = descriptor >= 0 && fchmod(descriptor, mode) == 0 &&
	          file_write_descriptor(descriptor, content) && fsync(descriptor) == 0 &&
	          rename(draft, path) == 0;

	if (ok)
		sync_folder(folder);
	else
		error_format_errno(error, "cannot write %s", path);
	if (descriptor >= 0) {
		close(descriptor);
		if (!ok)
			unlink(draft);
	}
	free(draft);
	free(folder);
	return ok;
}

bool
file_make_folder(const char *path, mode_t mode, struct error *error)
{
	struct stat status;

	if (stat(path, &status) == 0)
		return S_ISDIR(status.st_mode) || FAIL(error, "%s is not a folder", path);

	bool ok = true;
	if (errno == ENOENT && path[0] != '\0') {
		char *parent = file_parent(path);
		ok = file_make_folder(parent, mode, error);
		free(parent);
	}
	return ok && (mkdir(path, mode) == 0 || errno == EEXIST ||
	              FAIL_ERRNO(error, "cannot make the folder %s", path));
}

/* Without a mark, UTF-16 shows in the NUL that goes with each of the first two characters. */
const char *
file_utf16_form(struct bytes text)
{
	if (bytes_start_with(text, "\xff\xfe") || bytes_start_with(text, "\xfe\xff"))
		return "UTF-16";
	if (text.size < 4)
		return NULL;
	const uint8_t *start = text.data;
	if (start[0] != 0 && start[1] == 0 && start[2] != 0 && start[3] == 0)
		return "UTF-16LE";
	if (start[0] == 0 && start[1] != 0 && start[2] == 0 && start[3] != 0)
		return "UTF-16BE";
	return NULL;
}

/* Leaves CONTENT alone if it is not in that encoding after all. */
static void
convert_to_utf8(struct buffer *content, const char *encoding)
{
	iconv_t converter = iconv_open("UTF-8", encoding);
	if ((intptr_t)converter == -1)
		return;

	struct buffer converted = { 0 };
	char *in = (char *)content->data;
	size_t in_left = content->size;
	size_t out_left = 2 * content->size;
	char *out = (char *)buffer_reserve(&converted, out_left);
	if (iconv(converter, &in, &in_left, &out, &out_left) != (size_t)-1) {
		converted.size = 2 * content->size - out_left;
		content->size = 0;
		buffer_append(content, buffer_bytes(&converted));
	}
	buffer_free(&converted);
	iconv_close(converter);
}

void
file_decode_text(struct buffer *content)
{
	const char *encoding = file_utf16_form(buffer_bytes(content));

	if (encoding != NULL)
		convert_to_utf8(content, encoding);
	while (bytes_start_with(buffer_bytes(content), "\xef\xbb\xbf"))
		buffer_consume(content, 3);
}
