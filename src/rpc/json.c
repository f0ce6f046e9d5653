#include "rpc/json.h"

#include "base/text.h"

static void
append_object(struct buffer *out, json_t *object)
{
	const char *separator = "";

	buffer_append_byte(out, '{');
	for (void *member = json_object_iter(object); member != NULL;
	     member = json_object_iter_next(object, member)) {
		buffer_append_string(out, separator);
		text_append_json(out, json_object_iter_key(member));
		buffer_append_byte(out, ':');
		rpc_append_json(out, json_object_iter_value(member));
		separator = ",";
	}
	buffer_append_byte(out, '}');
}

static void
append_array(struct buffer *out, const json_t *array)
{
	buffer_append_byte(out, '[');
	for (size_t i = 0; i < json_array_size(array); i++) {
		if (i > 0)
			buffer_append_byte(out, ',');
		rpc_append_json(out, json_array_get(array, i));
	}
	buffer_append_byte(out, ']');
}

void
rpc_append_json(struct buffer *out, const json_t *value)
{
	if (json_is_object(value))
		append_object(out, (json_t *)value); /* jansson has no iterator for a const one */
	else if (json_is_array(value))
		append_array(out, value);
	else if (json_is_string(value))
		text_append_json(out, json_string_value(value));
	else if (json_is_integer(value))
		buffer_format(out, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
	else if (json_is_real(value))
		buffer_format(out, "%.15g", json_real_value(value));
	else if (json_is_boolean(value))
		buffer_append_string(out, json_is_true(value) ? "true" : "false");
	else
		buffer_append_string(out, "null");
}
