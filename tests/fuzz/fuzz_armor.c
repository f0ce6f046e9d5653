/* Armor. A damaged block adds nothing, and what is written is read back the same. */
#include <stdlib.h>

#include "fuzz.h"
#include "openpgp/armor.h"

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct bytes input = { data, size };
	struct reader reader = { .rest = input };
	struct buffer packets = { 0 };
	struct buffer text = { 0 };
	enum armor_result result;

	for (size_t before = 0; (result = armor_next(&reader, &packets)) != ARMOR_END;
	     before = packets.size) {
		if (packets.size > size || (result == ARMOR_DAMAGED && packets.size != before))
			abort();
	}
	armor_append_packets(&packets, input);

	packets.size = 0;
	armor_append(&text, "MESSAGE", input);
	armor_append_packets(&packets, buffer_bytes(&text));
	if (!bytes_equal(buffer_bytes(&packets), input))
		abort();
	buffer_free(&packets);
	buffer_free(&text);
	return 0;
}
