/* The configuration file as sections of keys and values, before any is given a meaning. */
#ifndef CONFIG_ENTRIES_H
#define CONFIG_ENTRIES_H

#include "base/arena.h"
#include "base/error.h"

struct entry {
	unsigned line;
	const char *key;   /* in lower case, with "-" as "_" */
	const char *value; /* as written, with its quotes and any trailing comment */
};

struct section {
	unsigned line;
	const char *kind; /* the first word, in lower case */
	const char *name; /* the rest, without quotes; may be empty */
	struct entry *entries;
	size_t entry_count;
};

struct entries {
	struct arena arena;
	struct section *sections;
	size_t section_count;
};

/* TEXT is UTF-8. Errors begin with PATH and the line. Free entries->arena in any case. */
bool entries_parse(struct entries *entries, const char *path, struct bytes text,
                   struct error *error);

#endif
