#include "verify/damage.h"

#include "mime/transfer.h"
#include "mime/walk.h"

static bool
has_8bit(struct bytes bytes)
{
	for (size_t i = 0; i < bytes.size; i++) {
		if (bytes.data[i] >= 0x80)
			return true;
	}
	return false;
}

static bool
look_at_part(void *context, const struct mime_node *node)
{
	struct inquiry *inquiry = context;
	struct bytes body;

	if (mime_find(&node->entity, "X-MIME-Autoconverted") != NULL)
		inquiry_note(
			inquiry, "likely-damage",
			"a mail server has re-encoded a part, and says so in X-MIME-Autoconverted");
	if (mime_encoding_of(&node->entity) == MIME_IDENTITY ||
	    !bytes_start_with_nocase(node->type.name, "text/"))
		return true;
	if (mime_decode_body(node->arena, &node->entity, &body) && has_8bit(body))
		inquiry_note(inquiry, "likely-damage",
		             "a text part is 8-bit content made 7-bit, which a mail server may "
		             "have done");
	else
		inquiry_note(inquiry, "likely-damage",
		             "a text part is in base64 or quoted-printable, and may have been "
		             "re-encoded");
	return true;
}

void
damage_explain(struct inquiry *inquiry, const struct layer *layer)
{
	struct bytes content = layer->content;

	if (inquiry->damage_explained)
		return;
	inquiry->damage_explained = true;
	if (bytes_find(content, bytes_from_string("\n>From ")) < content.size)
		inquiry_note(inquiry, "likely-damage",
		             "a line begins with \">From \": an mbox has probably quoted it");
	if (layer->said_8bit && !has_8bit(content))
		inquiry_note(inquiry, "likely-damage",
		             "the content was signed as 8-bit, and has since been made 7-bit");
	mime_walk(content, look_at_part, inquiry);
}
