#include "base/error.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void
error_format(struct error *error, const char *format, ...)
{
	struct error made;
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(made.text, sizeof(made.text), format, arguments);
	va_end(arguments);
	*error = made;
}

void
error_format_errno(struct error *error, const char *format, ...)
{
	int cause = errno;
	struct error made;
	char words[128];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(made.text, sizeof(made.text), format, arguments);
	va_end(arguments);
	error_format(error, "%s: %s", made.text, strerror_r(cause, words, sizeof(words)));
	errno = cause;
}
