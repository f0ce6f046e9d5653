#include "smime/pem.h"

#include "base/base64.h"

enum {
	BYTES_PER_LINE = 48
};

static const char dashes[] = "-----";

/* Takes the text up to MARK, and MARK too if it is there. */
static struct bytes
take_until(struct reader *text, const char *mark)
{
	struct bytes before = reader_take(text, bytes_find(text->rest, bytes_from_string(mark)));

	reader_skip(text, mark);
	return before;
}

bool
smime_pem_next(struct reader *text, struct smime_pem *block)
{
	take_until(text, "-----BEGIN ");
	if (text->rest.size == 0)
		return false;
	block->label = take_until(text, dashes);
	block->body = reader_take(text, bytes_find(text->rest, bytes_from_string(dashes)));
	if (!reader_skip(text, "-----END "))
		block->body.size = 0;
	return true;
}

bool
smime_pem_is_secret_key(const struct smime_pem *block)
{
	struct bytes suffix = bytes_from_string("PRIVATE KEY");

	return block->label.size >= suffix.size &&
	       bytes_equal(bytes_tail(block->label, block->label.size - suffix.size), suffix);
}

void
smime_pem_append(struct buffer *out, const char *label, struct bytes der)
{
	buffer_format(out, "-----BEGIN %s-----\n", label);
	for (; der.size > 0; der = bytes_tail(der, BYTES_PER_LINE)) {
		base64_encode(out, bytes_head(der, BYTES_PER_LINE));
		buffer_append_byte(out, '\n');
	}
	buffer_format(out, "-----END %s-----\n", label);
}
