/* The forms of value in the configuration. An error says what was expected, and the caller where.
 */
#ifndef CONFIG_VALUE_H
#define CONFIG_VALUE_H

#include "base/error.h"
#include "base/names.h"

/* These three take a value as written. The caller frees the strings, which are never empty. */

/* Adds the items of a comma-separated list. Each may be quoted. */
bool value_list(const char *written, struct names *items, struct error *error);

/* One string. In a WORD, which can hold no space, whatever follows " #" is surely a comment. */
char *value_string(const char *written, bool word, struct error *error);

/* A command line, whose quotes and comment are left to the shell. */
char *value_command(const char *written, struct error *error);

/* Makes PATH absolute: "~" is the home folder, and others are relative to FOLDER. */
char *value_path(const char *path, const char *folder, struct error *error);

/* These take a word from value_string. */
bool value_boolean(const char *word, bool *value, struct error *error);
bool value_number(const char *word, unsigned most, unsigned *value, struct error *error);
bool value_seconds(const char *word, unsigned *value, struct error *error);
bool value_size(const char *word, size_t *value, struct error *error);
bool value_date(const char *word, int64_t *value, struct error *error);

/* The home folder, or NULL if there is none. */
const char *value_home(void);

#endif
