/* Content-Type and Content-Disposition, with the parameters of RFC 2045 and RFC 2231. */
#ifndef MIME_TYPE_H
#define MIME_TYPE_H

#include "mime/entity.h"

enum {
	MIME_MAX_PARAMETERS = 100 /* each section of a continued one counts */
};

struct mime_parameter {
	struct bytes name;
	struct bytes value; /* as written */
};

struct mime_type {
	struct bytes name; /* such as text/plain, in any case */
	struct mime_parameter *parameters;
	size_t parameter_count;
	bool ambiguous; /* the field is malformed, or a second one differs */
};

/* Without the field, text/plain. */
struct mime_type mime_type_of(struct arena *arena, const struct mime_entity *entity);
struct mime_type mime_disposition_of(struct arena *arena, const struct mime_entity *entity);

bool mime_type_is(const struct mime_type *type, const char *name);
bool mime_type_is_multipart(const struct mime_type *type);

/*
 * The parameter's value, with its sections joined and, if it names a charset, in UTF-8. Empty if it
 * is absent, or is given twice with different values.
 */
struct bytes mime_parameter(struct arena *arena, const struct mime_type *type, const char *name);

bool mime_has_parameter(const struct mime_type *type, const char *name);

#endif
