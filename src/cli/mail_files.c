#include "cli/mail_files.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "base/names.h"

enum {
	MAP_FROM_SIZE = 1 << 20,
	MAX_DEPTH = 32,
};

static bool
map(struct mail_file *file, int descriptor, size_t size, const char *path, struct error *error)
{
	void *data = mmap(NULL, size, PROT_READ, MAP_PRIVATE, descriptor, 0);

	if (data == MAP_FAILED)
		return FAIL_ERRNO(error, "cannot read %s", path);
	file->content = (struct bytes){ data, size };
	file->mapped = true;
	return true;
}

/* A long pipe is copied to a temporary file, after the start that has been read from it. */
static bool
spool(struct mail_file *file, int descriptor, const char *path, struct error *error)
{
	FILE *copy = tmpfile();
	size_t size = 0;
	ssize_t count = (ssize_t)file->read.size;

	for (; copy != NULL && count > 0;
	     count = read(descriptor, file->read.data, MAP_FROM_SIZE)) {
		size += (size_t)count;
		if (!file_write_descriptor(fileno(copy),
		                           (struct bytes){ file->read.data, (size_t)count }))
			break;
	}
	bool ok = count == 0 ? map(file, fileno(copy), size, path, error)
	                     : FAIL_ERRNO(error, "cannot copy %s to a temporary file", path);
	if (copy != NULL)
		fclose(copy);
	return ok;
}

static bool
load(struct mail_file *file, int descriptor, const char *path, struct error *error)
{
	struct stat status;

	if (file_read_descriptor(descriptor, path, MAP_FROM_SIZE, &file->read, error)) {
		file->content = buffer_bytes(&file->read);
		return true;
	}
	if (file->read.size > MAP_FROM_SIZE)
		return spool(file, descriptor, path, error);
	/* A file that is too large by its size has not been read from. */
	return errno == EFBIG && fstat(descriptor, &status) == 0 &&
	       map(file, descriptor, (size_t)status.st_size, path, error);
}

static const char *
name_other_format(struct bytes content)
{
	if (bytes_start_with(content, FILE_OUTLOOK_MAGIC))
		return "an Outlook .msg, which does not keep the signed bytes: export the message "
		       "as .eml";
	if (bytes_start_with(content, "!BDN"))
		return "an Outlook .pst: export the mail as mbox or .eml";
	if (bytes_start_with(content, "\x1f\x8b") || bytes_start_with(content, "PK\x03\x04"))
		return "compressed: unpack it first";
	if (file_utf16_form(content) != NULL)
		return "in UTF-16, so it is not the message as it was sent: save the original "
		       "bytes";
	if (bytes_find_byte(content, '\n') == content.size &&
	    bytes_find(content, bytes_from_string("\r\r")) < content.size)
		return "in lines that end in CR alone, so it is not the message as it was sent";
	return NULL;
}

bool
mail_file_open(struct mail_file *file, const char *path, struct error *error)
{
	bool is_input = strcmp(path, "-") == 0;
	int descriptor = is_input ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC);

	*file = (struct mail_file){ 0 };
	if (descriptor < 0)
		return FAIL_ERRNO(error, "cannot read %s", path);
	bool ok = load(file, descriptor, path, error);
	if (!is_input)
		close(descriptor);

	const char *format = ok ? name_other_format(file->content) : NULL;
	if (format != NULL)
		ok = FAIL(error, "%s is %s", path, format);
	if (!ok)
		mail_file_close(file);
	return ok;
}

void
mail_file_release(const struct mail_file *file)
{
	if (file->mapped)
		madvise((void *)file->content.data, file->content.size, MADV_DONTNEED);
}

void
mail_file_close(struct mail_file *file)
{
	if (file->mapped)
		munmap((void *)file->content.data, file->content.size);
	buffer_free(&file->read);
	*file = (struct mail_file){ 0 };
}

static bool
is_directory(const char *folder, const char *name)
{
	char *path = memory_format("%s/%s", folder, name);
	struct stat status;
	bool found = stat(path, &status) == 0 && S_ISDIR(status.st_mode);

	free(path);
	return found;
}

/* Files and folders apart. In a Maildir only the folders count: its own files are the server's. */
static bool
list_folder(const char *folder, struct names *files, struct names *folders)
{
	DIR *stream = opendir(folder);
	bool maildir = is_directory(folder, "cur") || is_directory(folder, "new");

	if (stream == NULL)
		return false;
	for (const struct dirent *entry; (entry = readdir(stream)) != NULL;) {
		const char *name = entry->d_name;
		bool unsure = entry->d_type == DT_UNKNOWN || entry->d_type == DT_LNK;

		if (entry->d_type != DT_DIR && !(unsure && is_directory(folder, name))) {
			if (!maildir && name[0] != '.' && (unsure || entry->d_type == DT_REG))
				names_add(files, name);
		} else if (maildir ? strcmp(name, ".") != 0 && strcmp(name, "..") != 0 &&
		                             strcmp(name, "tmp") != 0
		                   : name[0] != '.') {
			names_add(folders, name);
		}
	}
	closedir(stream);
	names_sort(files);
	names_sort(folders);
	return true;
}

struct ancestor {
	const struct ancestor *above;
	struct stat status;
	size_t depth;
};

/* A symbolic link can lead back up, and two of them would double the walk at every level. */
static bool
is_own_ancestor(const struct ancestor *folder)
{
	for (const struct ancestor *above = folder->above; above != NULL; above = above->above) {
		if (above->status.st_dev == folder->status.st_dev &&
		    above->status.st_ino == folder->status.st_ino)
			return true;
	}
	return false;
}

static void
walk_folder(const char *folder, bool in_maildir, const struct ancestor *above,
            const struct mail_visitor *visitor)
{
	struct ancestor here = { .above = above, .depth = above != NULL ? above->depth + 1 : 0 };
	const char *slash = folder[strlen(folder) - 1] == '/' ? "" : "/";
	struct names files = { 0 };
	struct names folders = { 0 };
	struct error error;

	if (stat(folder, &here.status) == 0 && is_own_ancestor(&here))
		return;
	if (here.depth > MAX_DEPTH) {
		error_format(&error, "%s is over %d folders deep", folder, MAX_DEPTH);
		visitor->failure(visitor->context, &error);
	} else if (!list_folder(folder, &files, &folders)) {
		error_format_errno(&error, "cannot read %s", folder);
		visitor->failure(visitor->context, &error);
	}
	for (size_t i = 0; i < files.count + folders.count; i++) {
		const char *name =
			i < files.count ? files.items[i] : folders.items[i - files.count];
		char *path = memory_format("%s%s%s", folder, slash, name);

		if (i < files.count)
			visitor->file(visitor->context, path, in_maildir);
		else
			walk_folder(path, strcmp(name, "cur") == 0 || strcmp(name, "new") == 0,
			            &here, visitor);
		free(path);
	}
	names_free(&files);
	names_free(&folders);
}

void
mail_walk(const char *path, const struct mail_visitor *visitor)
{
	if (strcmp(path, "-") != 0 && path[0] != '\0' && is_directory(path, "."))
		walk_folder(path, false, NULL, visitor);
	else
		visitor->file(visitor->context, path, false);
}
