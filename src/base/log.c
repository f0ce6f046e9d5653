#include "base/log.h"

#include <errno.h>
#include <stdarg.h>
#include <unistd.h>

#include "base/file.h"
#include "base/text.h"

void
log_line(const char *format, ...)
{
	struct buffer line = { 0 };
	char text[2048];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);

	buffer_format(&line, "%s: ", program_invocation_short_name);
	text_append_printable(&line, bytes_from_string(text));
	buffer_append_byte(&line, '\n');
	file_write_descriptor(STDERR_FILENO, buffer_bytes(&line));
	buffer_free(&line);
}

void
log_warning(void *context, const char *text)
{
	(void)context;
	log_line("warning: %s", text);
}
