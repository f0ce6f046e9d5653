#include "openpgp/key.h"

#include <string.h>

#include "base/memory.h"

struct bytes
key_fingerprint(const struct key *key)
{
	return (struct bytes){ key->fingerprint, key->fingerprint_size };
}

uint64_t
key_id_of(struct bytes fingerprint)
{
	return reader_u64(&(struct reader){
		.rest = bytes_tail(fingerprint, fingerprint.size == 20 ? 12 : 0) });
}

bool
key_parse(struct key *key, struct bytes body)
{
	struct reader reader = { .rest = body };

	*key = (struct key){ .body = body };
	key->version = reader_u8(&reader);
	key->created = reader_u32(&reader);
	key->algorithm = reader_u8(&reader);
	bool six = key->version == 6;
	if (six && reader_u32(&reader) != reader.rest.size)
		return false;
	if (reader.failed || (!six && key->version != 4) || body.size > UINT16_MAX)
		return false;
	key->material = reader.rest;

	/* Section 5.5.4. */
	key->prefix_size = six ? 5 : 3;
	key->prefix[0] = six ? 0x9b : 0x99;
	key->prefix[key->prefix_size - 2] = (uint8_t)(body.size >> 8);
	key->prefix[key->prefix_size - 1] = (uint8_t)body.size;

	const struct bytes pieces[] = { { key->prefix, key->prefix_size }, body };
	struct hash_value hash =
		hash_pieces(hash_find(six ? HASH_SHA256 : HASH_SHA1), pieces, COUNT_OF(pieces));
	memcpy(key->fingerprint, hash.octets, hash.size);
	key->fingerprint_size = (uint8_t)hash.size;
	key->id = key_id_of(key_fingerprint(key));
	return hash.size > 0;
}
