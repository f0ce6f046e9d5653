#include "query/field.h"

#include <strings.h>

#include "query/fold.h"

const char *const field_indexed_names[] = { "from", "to", "cc", "subject" };

bool
field_holds_addresses(const char *name)
{
	static const char *const names[] = { "from",   "to",       "cc",          "bcc",
		                             "sender", "reply-to", "return-path", "delivered-to" };

	for (size_t i = 0; i < COUNT_OF(names); i++) {
		if (strcasecmp(name, names[i]) == 0)
			return true;
	}
	return false;
}

static const struct verdict_field *
find_value(const struct verdict_field *fields, size_t count, const char *name)
{
	for (size_t i = 0; i < count; i++) {
		if (!fields[i].withheld && strcasecmp(fields[i].name, name) == 0)
			return &fields[i];
	}
	return NULL;
}

/* RFC 9788 section 4.4.3: the outer From is shown if it differs and no signature binds the inner.
 */
static bool
shows_inner(const struct verdict *verdict, const char *name)
{
	if (strcasecmp(name, "from") == 0 && !verdict_status_is_signed(verdict->status)) {
		for (size_t i = 0; i < verdict->altered_count; i++) {
			if (strcasecmp(verdict->altered[i], name) == 0)
				return false;
		}
	}
	return find_value(verdict->protected_fields, verdict->protected_count, name) != NULL;
}

const char *
field_shown(const struct verdict *verdict, const char *name)
{
	const struct verdict_field *field =
		shows_inner(verdict, name)
			? find_value(verdict->protected_fields, verdict->protected_count, name)
			: find_value(verdict->unprotected_fields, verdict->unprotected_count, name);

	return field != NULL ? field->value : "";
}

static void
fold_value(struct buffer *tokens, const struct verdict *verdict, const struct verdict_field *field,
           enum field_class class)
{
	struct buffer *out = &tokens[class];

	/* No query has this token, so no phrase runs from one value into the next. */
	if (out->size > 0)
		buffer_append_string(out, "% ");
	fold_words(out, bytes_from_string(field->value));

	/* A decoded display name can pass for an address. The sender was read before decoding. */
	bool shown_from = class != FIELD_OVERRULED && strcasecmp(field->name, "from") == 0;
	if (shown_from && verdict->sender != NULL)
		fold_address_and_domain(out, bytes_from_string(verdict->sender));
	else if (field_holds_addresses(field->name) && !(shown_from && class == FIELD_SIGNED))
		fold_address_list(out, bytes_from_string(field->value));
}

void
field_fold(struct buffer tokens[FIELD_CLASSES], const struct verdict *verdict, const char *name)
{
	bool inner = shows_inner(verdict, name);

	for (size_t i = 0; i < verdict->protected_count; i++) {
		const struct verdict_field *field = &verdict->protected_fields[i];

		if (field->withheld || strcasecmp(field->name, name) != 0)
			continue;
		if (verdict_status_is_signed(field->protection))
			fold_value(tokens, verdict, field, FIELD_SIGNED);
		else
			fold_value(tokens, verdict, field,
			           inner ? FIELD_UNSIGNED : FIELD_OVERRULED);
	}
	for (size_t i = 0; i < verdict->unprotected_count; i++) {
		const struct verdict_field *field = &verdict->unprotected_fields[i];

		if (strcasecmp(field->name, name) == 0)
			fold_value(tokens, verdict, field,
			           inner ? FIELD_OVERRULED : FIELD_UNSIGNED);
	}
}

bool
field_is_signed(const struct verdict *verdict, const char *name)
{
	const struct verdict_field *field =
		find_value(verdict->protected_fields, verdict->protected_count, name);

	return field != NULL && verdict_status_is_signed(field->protection);
}
