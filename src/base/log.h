/* One line on stderr, after the program's name, with control characters escaped. Any thread. */
#ifndef BASE_LOG_H
#define BASE_LOG_H

#include "base/memory.h"

void log_line(const char *format, ...) PRINTF_LIKE(1, 2);

/* Fits the warning callbacks of other modules. CONTEXT is unused. */
void log_warning(void *context, const char *text);

#endif
