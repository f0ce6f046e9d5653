#include "verify/headers.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/names.h"
#include "mime/transfer.h"
#include "mime/value.h"

enum {
	MAX_MESSAGE_ID_SIZE = 998
};

struct fields {
	struct verdict_field *items;
	size_t count;
};

struct filling {
	struct inquiry *inquiry;
	struct bytes charset; /* the likely one for raw 8-bit fields */
	struct buffer text;
	struct fields outer;
	struct fields protected;
	struct fields exposed; /* what the composer put outside; sorted */
	bool hides;            /* the composer may have kept fields confidential */
};

static bool
has_value(struct arena *arena, const struct mime_type *type, const char *name, const char *value)
{
	return bytes_equal(mime_parameter(arena, type, name), bytes_from_string(value));
}

/* Section 4.10.1. */
static struct protection
find_wrapped_message(struct inquiry *inquiry, const struct protection *payload)
{
	struct protection inner = { HEADER_PROTECTION_RFC8551,
		                    .entity = mime_parse(inquiry->arena, payload->entity.body) };

	inner.type = mime_type_of(inquiry->arena, &inner.entity);
	if (inner.entity.limited)
		inquiry_note_limit(inquiry, "bytes in one header", MIME_MAX_HEADER_SIZE);
	if (mime_has_parameter(&payload->type, "hp") || mime_has_parameter(&inner.type, "hp") ||
	    mime_encoding_of(&payload->entity) != MIME_IDENTITY ||
	    layer_is_announced(inquiry->arena, &inner.entity, &inner.type))
		return *payload;
	return inner;
}

struct protection
headers_find_protection(struct inquiry *inquiry, const struct envelope *envelope)
{
	struct protection protection = { HEADER_PROTECTION_NONE, .entity = envelope->payload,
		                         .type = envelope->payload_type };

	if (envelope->count == 0 || envelope->undecrypted)
		return protection;
	if (has_value(inquiry->arena, &protection.type, "hp", "clear"))
		protection.form = HEADER_PROTECTION_CLEAR;
	else if (has_value(inquiry->arena, &protection.type, "hp", "cipher"))
		protection.form = HEADER_PROTECTION_CIPHER;
	else if (has_value(inquiry->arena, &protection.type, "protected-headers", "v1"))
		protection.form = HEADER_PROTECTION_V1;
	else if (mime_type_is(&protection.type, "message/rfc822"))
		protection = find_wrapped_message(inquiry, &protection);
	if (protection.form != HEADER_PROTECTION_NONE)
		protection.sender = mime_sender(inquiry->arena, &protection.entity);
	return protection;
}

static bool
is_blank(char character)
{
	return character == ' ' || character == '\t';
}

/* Any run of blanks equals any other, since that is all that folding changes. */
static int
compare_values(const char *a, const char *b)
{
	if (strcmp(a, b) == 0)
		return 0;
	for (;; a++, b++) {
		while (is_blank(a[0]) && is_blank(a[1]))
			a++;
		while (is_blank(b[0]) && is_blank(b[1]))
			b++;
		int order = (is_blank(*a) ? ' ' : (unsigned char)*a) -
		            (is_blank(*b) ? ' ' : (unsigned char)*b);
		if (order != 0 || *a == '\0')
			return order;
	}
}

static int
compare_names(const void *a, const void *b)
{
	return strcasecmp(((const struct verdict_field *)a)->name,
	                  ((const struct verdict_field *)b)->name);
}

static int
compare_fields(const void *a, const void *b)
{
	int order = compare_names(a, b);

	return order != 0 ? order
	                  : compare_values(((const struct verdict_field *)a)->value,
	                                   ((const struct verdict_field *)b)->value);
}

static struct fields
sorted(struct arena *arena, const struct fields *fields)
{
	struct fields copy = { arena_allocate(arena, fields->count, sizeof(*copy.items)),
		               fields->count };

	for (size_t i = 0; i < copy.count; i++)
		copy.items[i] = fields->items[i];
	qsort(copy.items, copy.count, sizeof(*copy.items), compare_fields);
	return copy;
}

static bool
contains(const struct fields *set, const struct verdict_field *field,
         int (*compare)(const void *, const void *))
{
	return set->count > 0 &&
	       bsearch(field, set->items, set->count, sizeof(*field), compare) != NULL;
}

/* Adds a field to FIELDS, which has room, in ARENA. */
static void
decode_field(struct filling *filling, struct arena *arena, struct bytes name, struct bytes value,
             struct fields *fields)
{
	filling->text.size = 0;
	if (!mime_append_text(&filling->text, value, filling->charset))
		inquiry_note(filling->inquiry, "undeclared-charset",
		             "a field has 8-bit text in no declared charset, which is read as "
		             "Windows-1252");
	fields->items[fields->count++] = (struct verdict_field){
		.name = arena_copy_string(arena, name),
		.value = arena_copy_string(arena, buffer_bytes(&filling->text)),
	};
}

/* They are made in the verdict's arena, except protected ones, whose values it may not keep. */
static struct fields
decode_fields(struct filling *filling, const struct mime_entity *entity, bool protected)
{
	struct arena *arena =
		protected ? filling->inquiry->arena : &filling->inquiry->verdict->arena;
	struct fields fields = { arena_allocate(arena, entity->field_count, sizeof(*fields.items)),
		                 0 };

	for (size_t i = 0; i < entity->field_count; i++) {
		const struct mime_field *field = &entity->fields[i];

		if (!mime_is_structural(field->name) &&
		    !(protected && (bytes_is_nocase(field->name, "Sig") ||
		                    bytes_is_nocase(field->name, "HP-Outer"))))
			decode_field(filling, arena, field->name, field->value, &fields);
	}
	return fields;
}

/* Section 4.2.1. */
static struct fields
decode_hp_outer(struct filling *filling, const struct mime_entity *entity)
{
	struct arena *arena = filling->inquiry->arena;
	struct fields fields = { arena_allocate(arena, entity->field_count, sizeof(*fields.items)),
		                 0 };

	for (size_t i = 0; i < entity->field_count; i++) {
		struct bytes value = entity->fields[i].value;
		size_t colon = bytes_find_byte(value, ':');

		if (bytes_is_nocase(entity->fields[i].name, "HP-Outer"))
			decode_field(filling, arena, bytes_trim(bytes_head(value, colon)),
			             bytes_tail(value, colon + 1), &fields);
	}
	return fields;
}

/* Section 4.3.1. */
static void
list_protected(struct filling *filling)
{
	struct verdict *verdict = filling->inquiry->verdict;
	bool is_signed = verdict_status_is_signed(verdict->status);

	verdict->protected_count = filling->protected.count;
	verdict->protected_fields = arena_allocate(&verdict->arena, verdict->protected_count,
	                                           sizeof(struct verdict_field));
	for (size_t i = 0; i < filling->protected.count; i++) {
		const struct verdict_field *field = &filling->protected.items[i];
		bool confidential =
			filling->hides && !contains(&filling->exposed, field, compare_fields);
		bool withheld =
			confidential && filling->inquiry->verifier->policy.withhold_confidential;

		verdict->protected_fields[i] = (struct verdict_field){
			.name = arena_copy_string(&verdict->arena, bytes_from_string(field->name)),
			.value = withheld ? ""
			                  : arena_copy_string(&verdict->arena,
			                                      bytes_from_string(field->value)),
			.protection = confidential ? verdict->status
			              : is_signed  ? STATUS_SIGNED_ONLY
			                           : STATUS_UNPROTECTED,
			.withheld = withheld,
		};
	}
}

static void
list_unprotected(struct filling *filling, const struct fields *protected)
{
	struct verdict *verdict = filling->inquiry->verdict;

	verdict->unprotected_fields = filling->outer.items;
	for (size_t i = 0; i < filling->outer.count; i++) {
		if (!contains(protected, &filling->outer.items[i], compare_fields))
			verdict->unprotected_fields[verdict->unprotected_count++] =
				filling->outer.items[i];
	}
}

/* The unprotected fields that the composer did not put there. Received is added, not altered. */
static struct fields
find_foreign(struct filling *filling, bool from_differs)
{
	const struct verdict *verdict = filling->inquiry->verdict;
	struct arena *arena = filling->inquiry->arena;
	struct fields foreign = {
		arena_allocate(arena, verdict->unprotected_count, sizeof(*foreign.items)), 0
	};

	for (size_t i = 0; i < verdict->unprotected_count; i++) {
		const struct verdict_field *field = &verdict->unprotected_fields[i];

		if ((!contains(&filling->exposed, field, compare_fields) &&
		     strcasecmp(field->name, "Received") != 0) ||
		    (from_differs && strcasecmp(field->name, "From") == 0))
			foreign.items[foreign.count++] = *field;
	}
	return sorted(arena, &foreign);
}

static void
list_altered(struct filling *filling, const struct fields *protected, bool from_differs)
{
	struct verdict *verdict = filling->inquiry->verdict;
	struct fields foreign = find_foreign(filling, from_differs);
	bool *listed = arena_allocate(filling->inquiry->arena, protected->count, sizeof(bool));

	for (size_t i = 0; i < verdict->protected_count; i++) {
		const struct verdict_field *field = &verdict->protected_fields[i];
		if (!contains(&foreign, field, compare_names))
			continue;

		/* The search ends at the same item for each field of one name. */
		const struct verdict_field *item = bsearch(
			field, protected->items, protected->count, sizeof(*field), compare_names);
		if (item == NULL || listed[item - protected->items])
			continue;
		listed[item - protected->items] = true;
		verdict->altered = arena_grow(&verdict->arena, verdict->altered,
		                              verdict->altered_count, sizeof(char *));
		verdict->altered[verdict->altered_count++] = field->name;
	}
}

static bool
is_withheld(const struct verdict *verdict, const char *name)
{
	for (size_t i = 0; i < verdict->protected_count; i++) {
		if (verdict->protected_fields[i].withheld &&
		    strcasecmp(verdict->protected_fields[i].name, name) == 0)
			return true;
	}
	return false;
}

static const char *
message_id_of(struct inquiry *inquiry, const struct mime_entity *entity)
{
	const struct mime_field *field = mime_find(entity, "Message-ID");
	if (field == NULL)
		return NULL;

	struct bytes id = bytes_trim(field->value);
	size_t open = bytes_find_byte(id, '<');
	if (open < id.size) {
		id = bytes_tail(id, open);
		id = bytes_head(id, bytes_find_byte(id, '>') + 1);
	}
	id = bytes_head(id, MAX_MESSAGE_ID_SIZE);
	return id.size > 0 ? inquiry_keep(inquiry, id) : NULL;
}

/* Section 4.4.1.1. Fields that name no one sender differ unless their text is the same. */
static bool
has_other_from(const struct inquiry *inquiry, const struct mime_entity *message,
               const struct protection *protection)
{
	const struct mime_entity *payload = &protection->entity;
	const struct mime_field *inner = mime_find(payload, "From");
	const struct mime_field *outer = mime_find(message, "From");

	if (inner == NULL)
		return false;
	if (protection->sender != NULL)
		return !names_same(protection->sender, inquiry->outer_sender);
	return mime_count(payload, "From") > 1 || mime_count(message, "From") != 1 ||
	       !bytes_equal(bytes_trim(inner->value), bytes_trim(outer->value));
}

static void
fill_protected(struct filling *filling, const struct mime_entity *message,
               const struct protection *protection, const char **sender)
{
	struct inquiry *inquiry = filling->inquiry;
	struct verdict *verdict = inquiry->verdict;
	bool from_differs = has_other_from(inquiry, message, protection);
	bool is_signed = verdict_status_is_signed(verdict->status);

	filling->protected = decode_fields(filling, &protection->entity, true);
	filling->hides = verdict_status_is_encrypted(verdict->status) &&
	                 protection->form != HEADER_PROTECTION_CLEAR;
	/* HP-Outer tells what the sender obscured even if a gateway has removed the encryption. */
	if (filling->hides || protection->form == HEADER_PROTECTION_CIPHER) {
		struct fields exposed = protection->form == HEADER_PROTECTION_CIPHER
		                                ? decode_hp_outer(filling, &protection->entity)
		                                : filling->outer;
		filling->exposed = sorted(inquiry->arena, &exposed);
	}

	struct fields protected = sorted(inquiry->arena, &filling->protected);
	list_protected(filling);
	list_unprotected(filling, &protected);
	/* Section 4.4: without a signature to bind it, another address inside is not "obscured". */
	list_altered(filling, &protected, from_differs && !is_signed);
	if (from_differs && !is_signed)
		inquiry_note(inquiry, "from-mismatch",
		             "From differs inside and outside, and no valid signature binds the "
		             "inner one");

	if (from_differs && is_signed && !is_withheld(verdict, "From"))
		*sender = protection->sender;
	if (from_differs && is_withheld(verdict, "From")) {
		for (size_t i = 0; i < verdict->signer_count; i++)
			verdict->signers[i].address = "";
	}
	if (!is_withheld(verdict, "Message-ID"))
		verdict->message_id = message_id_of(inquiry, &protection->entity);
}

void
headers_fill(struct inquiry *inquiry, const struct mime_entity *message,
             const struct protection *protection)
{
	struct verdict *verdict = inquiry->verdict;
	struct filling filling = { .inquiry = inquiry,
		                   .charset = mime_parameter(inquiry->arena, &protection->type,
		                                             "charset") };
	const char *sender = inquiry->outer_sender;

	verdict->header_protection = protection->form;
	filling.outer = decode_fields(&filling, message, false);
	if (protection->form != HEADER_PROTECTION_NONE)
		fill_protected(&filling, message, protection, &sender);
	else
		list_unprotected(&filling, &filling.protected);

	if (sender != NULL)
		verdict->sender = inquiry_keep(inquiry, bytes_from_string(sender));
	if (verdict->message_id == NULL)
		verdict->message_id = message_id_of(inquiry, message);
	buffer_free(&filling.text);
}
