/*
 * inih splits the keys from their values. Section lines are read here, on their way to it: it cuts
 * their names at 49 bytes and never reports a section that is empty.
 */
#include "config/entries.h"

#include <ctype.h>
#include <string.h>

#include <ini.h>

#include "base/text.h"

enum {
	MAX_LINE = 65536
};

struct parser {
	struct entries *entries;
	const char *path;
	struct reader text;
	unsigned line;
	bool failed;
	struct error *error;
};

static void
fail(struct parser *parser, const char *problem)
{
	if (!parser->failed)
		error_format(parser->error, "%s:%u: %s", parser->path, parser->line, problem);
	parser->failed = true;
}

static const char *
copy_as_keyword(struct arena *arena, struct bytes word)
{
	char *copy = arena_copy_string(arena, word);

	for (char *at = copy; *at != '\0'; at++)
		*at = (char)(*at == '-' ? '_' : tolower((unsigned char)*at));
	return copy;
}

static void
begin_section(struct parser *parser, struct bytes line)
{
	struct entries *entries = parser->entries;
	size_t close = bytes_find_byte(line, ']');
	struct bytes inside = bytes_trim(bytes_tail(bytes_head(line, close), 1));
	struct bytes after = bytes_trim(bytes_tail(line, close + 1));
	struct bytes kind = bytes_head(inside, bytes_find_byte(inside, ' '));

	if (close == line.size ||
	    (after.size > 0 && after.data[0] != '#' && after.data[0] != ';')) {
		fail(parser, "expected a section line such as [daemon] or [account NAME]");
		return;
	}
	kind = bytes_head(kind, bytes_find_byte(kind, '\t'));
	struct bytes name = bytes_trim(bytes_tail(inside, kind.size));
	if (name.size >= 2 && (name.data[0] == '"' || name.data[0] == '\'') &&
	    name.data[name.size - 1] == name.data[0])
		name = bytes_tail(bytes_head(name, name.size - 1), 1);

	entries->sections = arena_grow(&entries->arena, entries->sections, entries->section_count,
	                               sizeof(*entries->sections));
	entries->sections[entries->section_count++] = (struct section){
		.line = parser->line,
		.kind = copy_as_keyword(&entries->arena, kind),
		.name = arena_copy_string(&entries->arena, name),
	};
}

/* A line ends in LF, CRLF or CR alone. */
static struct bytes
take_line(struct reader *text)
{
	size_t size = 0;

	while (size < text->rest.size && text->rest.data[size] != '\n' &&
	       text->rest.data[size] != '\r')
		size++;
	struct bytes line = reader_take(text, size);
	reader_skip(text, "\r");
	reader_skip(text, "\n");
	return bytes_trim(line);
}

/* Text copied from a web page has no-break spaces, which would become part of a path or a name. */
static bool
has_stray_space(struct bytes line)
{
	size_t at = bytes_find(line, bytes_from_string("\u00a0"));

	return at < bytes_find_byte(line, '"') && at < bytes_find_byte(line, '\'');
}

static char *
next_line(char *out, int size, void *context)
{
	struct parser *parser = context;

	if (parser->failed || parser->text.rest.size == 0)
		return NULL;
	parser->line++;

	struct bytes line = take_line(&parser->text);
	out[0] = '\0';
	if (line.size == 0 || line.data[0] == '#' || line.data[0] == ';')
		return out;
	if (line.size + 2 >= (size_t)size)
		fail(parser, "the line is longer than 64 KB");
	else if (bytes_find_byte(line, '\0') < line.size || !text_is_utf8(line))
		fail(parser, "the line is not UTF-8 text: save the file as UTF-8");
	else if (has_stray_space(line))
		fail(parser, "the line has a no-break space: type a plain one, or quote the name");
	else if (line.data[0] == '[')
		begin_section(parser, line);
	else
		snprintf(out, (size_t)size, "%.*s", (int)line.size, (const char *)line.data);
	return out;
}

static int
add_entry(void *context, const char *unused, const char *key, const char *value)
{
	struct parser *parser = context;
	struct entries *entries = parser->entries;

	(void)unused;
	if (entries->section_count == 0) {
		fail(parser,
		     "a key stands before any section: begin with [daemon] or [account NAME]");
		return 0;
	}

	struct section *section = &entries->sections[entries->section_count - 1];
	section->entries = arena_grow(&entries->arena, section->entries, section->entry_count,
	                              sizeof(*section->entries));
	section->entries[section->entry_count++] = (struct entry){
		.line = parser->line,
		.key = copy_as_keyword(&entries->arena, bytes_from_string(key)),
		.value = arena_format(&entries->arena, "%s", value != NULL ? value : ""),
	};
	return 1;
}

bool
entries_parse(struct entries *entries, const char *path, struct bytes text, struct error *error)
{
	struct parser parser = {
		.entries = entries, .path = path, .text = { .rest = text }, .error = error
	};

	*entries = (struct entries){ 0 };
	ini_use_stack = false;
	ini_max_line = ini_initial_alloc = MAX_LINE;
	ini_allow_inline_comments = false; /* what is a comment depends on the key */
	ini_stop_on_first_error = true;

	/* The line is not quoted, in case it is a password. */
	if (ini_parse_stream(next_line, &parser, add_entry, &parser) != 0)
		fail(&parser, "expected KEY = VALUE, a [section] or a # comment");
	return !parser.failed;
}
