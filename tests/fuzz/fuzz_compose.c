/* The canonical form for signing: it ends in one CRLF, and has no bare LF for a server to mend. */
#include <stdlib.h>

#include "compose/compose.h"
#include "fuzz.h"
#include "mime/entity.h"
#include "mime/value.h"

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct arena arena = { 0 };
	struct compose_draft draft;
	struct error error;

	if (compose_prepare(&arena, (struct bytes){ data, size }, &draft, &error)) {
		struct bytes payload = draft.payload;
		struct mime_entity entity = mime_parse(&arena, payload);
		const char *sender = mime_sender(&arena, &entity);

		if (mime_canonical(&arena, payload).size != payload.size ||
		    payload.data[payload.size - 1] != '\n' ||
		    payload.data[payload.size - 3] == '\n' || mime_find(&entity, "Bcc") != NULL ||
		    mime_find(&entity, "Sig") != NULL || sender == NULL ||
		    !bytes_is_nocase(bytes_from_string(sender), draft.sender))
			abort();
	}
	arena_free(&arena);
	return 0;
}
