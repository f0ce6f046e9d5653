#include "config/value.h"

#include <pwd.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "base/timestamp.h"

enum {
	MAX_SECONDS = 7 * SECONDS_PER_DAY,
	MIN_SIZE = 1024,
};

#define MAX_SIZE (((uint64_t)2 << 30) - 1) /* OpenSSL's lengths are ints */

struct unit {
	const char *name;
	uint64_t factor;
};

static bool
is_blank(char character)
{
	return character == ' ' || character == '\t';
}

static const char *
skip_blanks(const char *text)
{
	return text + strspn(text, " \t");
}

static bool
ends_value(const char *text)
{
	return *text == '\0' || *text == '#' || *text == ';';
}

/* The size of the unquoted item at TEXT, which is a place in WRITTEN. */
static bool
measure_item(const char *written, const char *text, char separator, bool word, size_t *size,
             struct error *error)
{
	const char *at = text;

	for (; *at != '\0' && *at != separator; at++) {
		if ((*at != '#' && *at != ';') || (at > written && !is_blank(at[-1])))
			continue;
		if (word || at[1] == '\0' || is_blank(at[1]) || at[1] == *at)
			break;
		return FAIL(error,
		            "\"%c\" may begin a comment or belong to a name: put a space after it, "
		            "or quote the name",
		            *at);
	}
	*size = (size_t)(at - text);
	return true;
}

/* Takes an item from *TEXT, and leaves *TEXT at the separator, a comment or the end. */
static bool
take_item(const char *written, const char **text, char separator, bool word, struct bytes *item,
          struct error *error)
{
	const char *start = skip_blanks(*text);
	size_t size;

	if (*start == '"' || *start == '\'') {
		const char *close = strchr(start + 1, *start);
		if (close == NULL)
			return FAIL(error, "expected a closing %c", *start);
		*item = (struct bytes){ (const uint8_t *)start + 1, (size_t)(close - start - 1) };
		*text = skip_blanks(close + 1);
		return **text == separator || ends_value(*text) ||
		       FAIL(error, "expected nothing more after the closing %c", *start);
	}
	if (bytes_start_with(bytes_from_string(start), "\u201c") ||
	    bytes_start_with(bytes_from_string(start), "\u2018"))
		return FAIL(error, "expected straight quotes, not typographic ones");
	if (!measure_item(written, start, separator, word, &size, error))
		return false;
	*item = bytes_trim((struct bytes){ (const uint8_t *)start, size });
	*text = start + size;
	return true;
}

bool
value_list(const char *written, struct names *items, struct error *error)
{
	size_t before = items->count;
	struct bytes item;

	for (const char *text = written;; text++) {
		bool alone = text == written;

		if (!take_item(written, &text, ',', false, &item, error))
			return false;
		if (alone && *text != ',' && bytes_find_byte(item, ',') < item.size)
			return FAIL(error, "this may be one name or several: quote each by itself, "
			                   "or put a comma after the closing quote");
		if (item.size > 0)
			names_add_bytes(items, item);
		if (*text != ',')
			return items->count > before ||
			       FAIL(error, "expected one or more items, with commas between");
	}
}

char *
value_string(const char *written, bool word, struct error *error)
{
	const char *text = written;
	struct bytes item;

	if (!take_item(written, &text, '\0', word, &item, error))
		return NULL;
	if (item.size > 0)
		return memory_format("%.*s", (int)item.size, (const char *)item.data);
	error_format(error, "expected a value");
	return NULL;
}

/* If more than a comment follows, the quotes are the shell's. */
static bool
is_quoted_whole(const char *written)
{
	const char *close =
		*written == '"' || *written == '\'' ? strchr(written + 1, *written) : NULL;

	return close != NULL && (close[1] == '\0' || *skip_blanks(close + 1) == '#');
}

char *
value_command(const char *written, struct error *error)
{
	char quote = '\0';

	if (ends_value(written) || is_quoted_whole(written))
		return value_string(written, true, error);
	for (const char *at = written; *at != '\0'; at++) {
		if (quote != '\0') {
			quote = (char)(*at == quote ? '\0' : quote);
		} else if (*at == '"' || *at == '\'') {
			quote = *at;
		} else if (*at == '#' && is_blank(at[-1])) {
			break;
		} else if (*at == ';' && is_blank(at[-1])) {
			error_format(error, "\" ;\" may begin a comment or a second command: begin "
			                    "a comment with #, or put no space before the \";\"");
			return NULL;
		}
	}
	return memory_copy_string(written);
}

const char *
value_home(void)
{
	const char *home = getenv("HOME");

	if (home != NULL && home[0] == '/')
		return home;
	const struct passwd *user = getpwuid(geteuid());
	return user != NULL ? user->pw_dir : NULL;
}

char *
value_path(const char *path, const char *folder, struct error *error)
{
	if (path[0] != '~')
		return path[0] == '/' ? memory_copy_string(path)
		                      : memory_format("%s/%s", folder, path);

	size_t length = strcspn(path + 1, "/");
	char *name = memory_format("%.*s", (int)length, path + 1);
	const struct passwd *user = length > 0 ? getpwnam(name) : NULL;
	const char *home = length == 0 ? value_home() : user != NULL ? user->pw_dir : NULL;

	free(name);
	if (home != NULL)
		return memory_format("%s%s", home, path + 1 + length);
	error_format(error, "there is no such home folder");
	return NULL;
}

bool
value_boolean(const char *word, bool *value, struct error *error)
{
	static const char *const words[] = { "no", "yes", "false", "true", "off", "on", "0", "1" };

	for (size_t i = 0; i < COUNT_OF(words); i++) {
		if (strcasecmp(word, words[i]) == 0) {
			*value = i % 2 == 1;
			return true;
		}
	}
	return FAIL(error, "expected yes or no");
}

/* UNITS ends with one that has no name. */
static bool
read_amount(const char *word, const struct unit *units, uint64_t least, uint64_t most,
            uint64_t *amount)
{
	struct reader reader = { .rest = bytes_from_string(word) };

	if (!reader_decimal(&reader, most, amount))
		return false;
	struct bytes name = bytes_trim(reader.rest);
	for (; name.size > 0 && units->name != NULL; units++) {
		if (bytes_is_nocase(name, units->name)) {
			*amount *= units->factor;
			name.size = 0;
		}
	}
	return name.size == 0 && *amount >= least && *amount <= most;
}

bool
value_number(const char *word, unsigned most, unsigned *value, struct error *error)
{
	uint64_t amount;

	if (!read_amount(word, &(struct unit){ 0 }, 1, most, &amount))
		return FAIL(error, "expected a number from 1 to %u", most);
	*value = (unsigned)amount;
	return true;
}

bool
value_seconds(const char *word, unsigned *value, struct error *error)
{
	static const struct unit units[] = {
		{ "s", 1 }, { "m", 60 }, { "min", 60 }, { "h", 3600 }, { 0 }
	};
	uint64_t amount;

	if (!read_amount(word, units, 1, MAX_SECONDS, &amount))
		return FAIL(error, "expected a time from a second to a week, such as 90, 5m or 2h");
	*value = (unsigned)amount;
	return true;
}

bool
value_size(const char *word, size_t *value, struct error *error)
{
	static const struct unit units[] = {
		{ "K", 1 << 10 },   { "KB", 1 << 10 },
		{ "KiB", 1 << 10 }, { "M", 1 << 20 },
		{ "MB", 1 << 20 },  { "MiB", 1 << 20 },
		{ "G", 1 << 30 },   { "GB", 1 << 30 },
		{ "GiB", 1 << 30 }, { 0 },
	};
	uint64_t amount;

	if (!read_amount(word, units, MIN_SIZE, MAX_SIZE, &amount))
		return FAIL(error, "expected a size from 1K to under 2G, such as 128M");
	*value = (size_t)amount;
	return true;
}

bool
value_date(const char *word, int64_t *value, struct error *error)
{
	return (timestamp_parse(bytes_from_string(word), value) && *value > 0) ||
	       FAIL(error, "expected a date as YYYY-MM-DD");
}
