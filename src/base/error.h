/* Why a call failed, in words for a person. A function that fails fills it in; others leave it. */
#ifndef BASE_ERROR_H
#define BASE_ERROR_H

#include <stdbool.h>

#include "base/memory.h"

struct error {
	char text[768];
};

/* The arguments may include error->text, to put the earlier text in context. */
void error_format(struct error *error, const char *format, ...) PRINTF_LIKE(2, 3);

/* The same, followed by ": " and the text for errno, which is preserved. */
void error_format_errno(struct error *error, const char *format, ...) PRINTF_LIKE(2, 3);

/* For `return FAIL(error, ...)`. Macros, so that compilers and analysers see the false. */
#define FAIL(...) (error_format(__VA_ARGS__), false)
#define FAIL_ERRNO(...) (error_format_errno(__VA_ARGS__), false)

#endif
