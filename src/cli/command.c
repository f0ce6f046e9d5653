#include "cli/command.h"

#include <getopt.h>
#include <stdarg.h>
#include <string.h>

#include "base/log.h"

const struct config *
command_config(struct invocation *invocation, struct error *error)
{
	if (invocation->config == NULL)
		invocation->config = config_load(invocation->config_path, error);
	return invocation->config;
}

int
command_fail(const struct error *error)
{
	log_line("%s", error->text);
	return EXIT_ERROR;
}

void
command_print_usage(FILE *stream, const char *prefix, const struct command *command)
{
	struct reader forms = { .rest = bytes_from_string(command->usage) };
	int width = (int)strlen(prefix);

	do {
		struct bytes form = reader_line(&forms);
		fprintf(stream, "%*smailproof %s %.*s\n", width, prefix, command->name,
		        (int)form.size, (const char *)form.data);
		prefix = "";
	} while (forms.rest.size > 0);
}

int
command_misuse(const struct invocation *invocation, const char *format, ...)
{
	struct error error;
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(error.text, sizeof(error.text), format, arguments);
	va_end(arguments);
	log_line("%s", error.text);
	command_print_usage(stderr, "usage: ", invocation->command);
	return EXIT_ERROR;
}

int
command_bad_option(const struct invocation *invocation)
{
	const char *word = invocation->argv[optind - 1];

	if (optopt != 0 && strncmp(word, "--", 2) != 0)
		return command_misuse(invocation, "option -%c is unknown or lacks its value",
		                      optopt);
	return command_misuse(invocation, "option %s is unknown or lacks its value", word);
}

void
command_flush(struct buffer *out)
{
	if (out->size > 0)
		fwrite(out->data, 1, out->size, stdout);
	out->size = 0;
}

bool
command_parse_uid(const char *text, uint32_t *uid, struct error *error)
{
	struct reader reader = { .rest = bytes_from_string(text) };
	uint64_t value;

	if (!reader_decimal(&reader, UINT32_MAX, &value) || reader.rest.size > 0 || value == 0)
		return FAIL(error, "\"%s\" is not a UID: expected a number from 1 to %u", text,
		            UINT32_MAX);
	*uid = (uint32_t)value;
	return true;
}
