/* Certificate files. Neither a second copy nor a trip through export changes what one says. */
#include <stdlib.h>

#include "fuzz.h"
#include "openpgp/openpgp.h"
#include "trust/files.h"

static void
ignore_warning(void *context, const char *text)
{
	(void)context;
	(void)text;
}

/* Appends what COPIES of PACKETS amount to: in words to TERMS, and as packets to EXPORTED. */
static void
describe(struct bytes packets, int copies, struct buffer *terms, struct buffer *exported)
{
	struct openpgp_keyring *keyring = openpgp_keyring_new();
	struct arena arena = { 0 };

	while (copies-- > 0)
		openpgp_keyring_add(keyring, packets,
		                    &(struct openpgp_source){ "input", .warn = ignore_warning });
	openpgp_keyring_seal(keyring);
	for (size_t i = 0; i < openpgp_keyring_count(keyring); i++) {
		struct openpgp_summary summary = openpgp_keyring_describe(keyring, i, &arena);

		buffer_format(terms, "%s %lld %d %d %zu\n", summary.fingerprint,
		              (long long)summary.expires, summary.revoked, summary.self_signed,
		              summary.address_count);
	}
	openpgp_keyring_export(exported, keyring);
	openpgp_keyring_free(keyring);
	arena_free(&arena);
}

static void
check_items(struct bytes packets)
{
	struct reader reader = { .rest = packets };
	struct arena arena = { 0 };
	const char *issuer;
	size_t total = 0;

	for (struct bytes item; openpgp_next_item(&reader, &arena, &item, &issuer);)
		total += item.size;
	if (!reader.failed && total != packets.size)
		abort();
	arena_free(&arena);
}

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct certificate_file file = { 0 };
	struct buffer terms[3] = { 0 };
	struct buffer exported[3] = { 0 };

	files_sort_out(&file, (struct bytes){ data, size }, "input",
	               (struct warner){ .warn = ignore_warning });
	check_items(file.openpgp);
	describe(file.openpgp, 1, &terms[0], &exported[0]);
	describe(file.openpgp, 2, &terms[1], &exported[1]);
	describe(buffer_bytes(&exported[0]), 1, &terms[2], &exported[2]);
	if (!bytes_equal(buffer_bytes(&exported[0]), buffer_bytes(&exported[1])) ||
	    !bytes_equal(buffer_bytes(&terms[0]), buffer_bytes(&terms[1])) ||
	    !bytes_equal(buffer_bytes(&terms[0]), buffer_bytes(&terms[2])))
		abort();
	for (size_t i = 0; i < COUNT_OF(terms); i++) {
		buffer_free(&terms[i]);
		buffer_free(&exported[i]);
	}
	files_release(&file);
	return 0;
}
