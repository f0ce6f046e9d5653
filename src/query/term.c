#include "query/term.h"

#include <string.h>
#include <strings.h>

#include "base/timestamp.h"
#include "query/fold.h"

#define SIGNED_PREFIX "signed."
#define UNPROTECTED_PREFIX "unprotected."

struct reading {
	const struct term *term;
	struct arena *arena;
	struct error *error;
	struct query_node *node;
	struct buffer tokens;
};

struct query_node *
term_new_node(struct arena *arena, enum query_kind kind)
{
	struct query_node *node = arena_allocate(arena, 1, sizeof(*node));

	node->kind = kind;
	return node;
}

void
term_add_child(struct query_node *parent, struct query_node *child)
{
	struct query_node **end = &parent->first;

	while (*end != NULL)
		end = &(*end)->next;
	*end = child->kind == parent->kind && child->kind != QUERY_NOT ? child->first : child;
}

/* Adds the tokens folded so far as one way to match, in FIELD or, if that is NULL, as a tag. */
static void
add_choice(struct reading *reading, const char *field, unsigned classes, bool prefix)
{
	if (reading->tokens.size == 0)
		return;

	struct query_node *choice = term_new_node(reading->arena, field ? QUERY_WORDS : QUERY_TAG);
	choice->text = field;
	choice->classes = classes;
	choice->prefix = prefix;
	choice->tokens = arena_copy_string(reading->arena, buffer_bytes(&reading->tokens));
	reading->tokens.size = 0;
	term_add_child(reading->node, choice);
}

static bool
looks_like_address(const char *value)
{
	return strchr(value, '@') != NULL && value[1] != '\0' && strpbrk(value, " \t") == NULL;
}

/* alice@ stands for any domain, and alice@example also for alice@example.org. */
static void
add_address(struct reading *reading, const char *field, unsigned classes)
{
	struct bytes address = bytes_from_string(reading->term->value);
	const char *domain = strrchr(reading->term->value, '@') + 1;

	if (address.data[0] == '<' && address.data[address.size - 1] == '>')
		address = bytes_head(bytes_tail(address, 1), address.size - 2);
	fold_address(&reading->tokens, address);
	add_choice(reading, field, classes, reading->term->prefix || *domain == '\0');
	if (*domain != '\0' && strchr(domain, '.') == NULL) {
		fold_address(&reading->tokens, address);
		reading->tokens.size--;
		buffer_append_string(&reading->tokens, ". ");
		add_choice(reading, field, classes, true);
	}
}

static void
add_field(struct reading *reading, const char *field, unsigned classes)
{
	if (field_holds_addresses(field) && looks_like_address(reading->term->value)) {
		add_address(reading, field, classes);
	} else {
		fold_words(&reading->tokens, bytes_from_string(reading->term->value));
		add_choice(reading, field, classes, reading->term->prefix);
	}
}

static bool
read_field(struct reading *reading)
{
	struct reader name = { .rest = reading->term->name };
	unsigned classes = reader_skip(&name, SIGNED_PREFIX)        ? FIELD_SIGNED_SET
	                   : reader_skip(&name, UNPROTECTED_PREFIX) ? FIELD_UNPROTECTED_SET
	                                                            : FIELD_SHOWN_SET;

	if (name.rest.size == 0)
		return FAIL(reading->error, "expected the name of a header field after the dot");
	add_field(reading, arena_copy_string(reading->arena, name.rest), classes);
	return true;
}

static bool
read_bare(struct reading *reading)
{
	for (size_t i = 0; i < FIELD_INDEXED_COUNT; i++)
		add_field(reading, field_indexed_names[i], FIELD_SHOWN_SET);
	return true;
}

static bool
read_status(struct reading *reading)
{
	const char *value = reading->term->value;

	for (enum verdict_status status = 0; status < STATUS_COUNT; status++) {
		if (strcasecmp(value, verdict_status_name(status)) == 0 ||
		    (strcasecmp(value, "signed") == 0 && verdict_status_is_signed(status)) ||
		    (strcasecmp(value, "encrypted") == 0 && verdict_status_is_encrypted(status)))
			reading->node->number |= INT64_C(1) << status;
	}
	return reading->node->number != 0 ||
	       FAIL(reading->error, "expected unprotected, signed-only, encrypted-only, "
	                            "signed-and-encrypted, undecrypted, signed or encrypted");
}

static bool
read_layer(struct reading *reading)
{
	for (enum verdict_layer layer = 0; layer < LAYER_COUNT; layer++) {
		reading->node->number = layer;
		if (strcasecmp(reading->term->value, verdict_layer_name(layer)) == 0)
			return true;
	}
	return FAIL(reading->error, "expected openpgp-unobtrusive, openpgp-signed, "
	                            "openpgp-encrypted, smime-signed or smime-encrypted");
}

static bool
read_signer(struct reading *reading)
{
	struct reader digits = { .rest = bytes_from_string(reading->term->value) };

	if (looks_like_address(reading->term->value)) {
		add_address(reading, NULL, 0);
		return true;
	}
	for (reader_skip(&digits, "0x"); digits.rest.size > 0;) {
		uint8_t digit = reader_u8(&digits);
		if (digit != ' ' && digit != ':')
			buffer_append_byte(&reading->tokens, digit | 0x20);
	}
	size_t count = strspn(buffer_string(&reading->tokens), "0123456789abcdef");
	if (count == 0 || count < reading->tokens.size ||
	    (count != 40 && count != 64 && !reading->term->prefix))
		return FAIL(reading->error,
		            "expected an address, an @domain, or a full fingerprint");
	buffer_append_byte(&reading->tokens, ' ');
	add_choice(reading, NULL, 0, reading->term->prefix);
	return true;
}

static bool
read_altered(struct reading *reading)
{
	buffer_append_string(&reading->tokens, TERM_ALTERED_TAG);
	fold_name(&reading->tokens, bytes_from_string(reading->term->value));
	add_choice(reading, NULL, 0, reading->term->prefix);
	return true;
}

static bool
read_text(struct reading *reading)
{
	const char *value = reading->term->value;
	bool inbox = reading->node->kind == QUERY_MAILBOX && strcasecmp(value, "INBOX") == 0;

	reading->node->text = inbox ? "INBOX" : value;
	reading->node->prefix = reading->term->prefix;
	return true;
}

static bool
read_time(struct reading *reading)
{
	const char *value = reading->term->value;
	const char *rest = strlen(value) == strlen("2025")      ? "-01-01"
	                   : strlen(value) == strlen("2025-05") ? "-01"
	                                                        : "";

	return timestamp_parse(bytes_from_string(arena_format(reading->arena, "%s%s", value, rest)),
	                       &reading->node->number) ||
	       FAIL(reading->error,
	            "expected a time such as 2025, 2025-05, 2025-05-02 or 2025-05-02T02:16:15Z");
}

/* A name that ends in a dot stands for all that begin with it. */
static const struct meaning {
	const char *name;
	bool (*read)(struct reading *reading);
	enum query_kind kind;
	bool takes_star;
} meanings[] = {
	{ "", read_bare, QUERY_OR, true },
	{ "from", read_field, QUERY_OR, true },
	{ "to", read_field, QUERY_OR, true },
	{ "cc", read_field, QUERY_OR, true },
	{ "subject", read_field, QUERY_OR, true },
	{ SIGNED_PREFIX, read_field, QUERY_OR, true },
	{ UNPROTECTED_PREFIX, read_field, QUERY_OR, true },
	{ "signer", read_signer, QUERY_OR, true },
	{ "altered", read_altered, QUERY_OR, true },
	{ "status", read_status, QUERY_STATUS, false },
	{ "layer", read_layer, QUERY_LAYER, false },
	{ "account", read_text, QUERY_ACCOUNT, true },
	{ "mailbox", read_text, QUERY_MAILBOX, true },
	{ "id", read_text, QUERY_ID, false },
	{ "since", read_time, QUERY_SINCE, false },
	{ "before", read_time, QUERY_BEFORE, false },
};

static const struct meaning *
find_meaning(struct bytes name)
{
	for (size_t i = 0; i < COUNT_OF(meanings); i++) {
		if (strchr(meanings[i].name, '.') != NULL
		            ? bytes_start_with_nocase(name, meanings[i].name)
		            : bytes_is_nocase(name, meanings[i].name))
			return &meanings[i];
	}
	return NULL;
}

bool
term_is_name(struct bytes name)
{
	return name.size > 0 && find_meaning(name) != NULL;
}

struct query_node *
term_read(const struct term *term, struct arena *arena, struct error *error)
{
	const struct meaning *meaning = find_meaning(term->name);
	struct reading reading = { .term = term, .arena = arena, .error = error };
	bool ok;

	if (meaning == NULL) {
		error_format(error,
		             "there is no such term: expected status, layer, signer, account, "
		             "mailbox, id, since, before, altered, from, to, cc, subject, "
		             "signed.FIELD or unprotected.FIELD, or put the word in quotes");
		return NULL;
	}
	reading.node = term_new_node(arena, meaning->kind);
	if (term->prefix && !meaning->takes_star)
		ok = FAIL(error, "%s: takes no star", meaning->name);
	else
		ok = meaning->read(&reading);
	buffer_free(&reading.tokens);
	return ok ? reading.node : NULL;
}
