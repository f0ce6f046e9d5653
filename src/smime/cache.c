#include "smime/cache.h"

#include <pthread.h>
#include <stdlib.h>

enum {
	SETS = 256,
	WAYS = 4,
	MAX_CACHED_SIZE = 4096, /* bounds the memory that mail can pin */
};

struct slot {
	bool used;
	struct digest key;
	struct smime_certificate *certificate;
	int answer;
};

struct set {
	struct slot slots[WAYS];
	unsigned oldest;
};

/* The tables are made on first use: most accounts never see S/MIME. */
struct smime_cache {
	pthread_mutex_t lock;
	struct set *certificates;
	struct set *answers;
};

struct smime_cache *
smime_cache_new(void)
{
	struct smime_cache *cache = memory_zeroed(1, sizeof(*cache));

	pthread_mutex_init(&cache->lock, NULL);
	return cache;
}

void
smime_cache_free(struct smime_cache *cache)
{
	for (size_t set = 0; cache->certificates != NULL && set < SETS; set++)
		for (size_t way = 0; way < WAYS; way++)
			smime_certificate_release(cache->certificates[set].slots[way].certificate);
	free(cache->certificates);
	free(cache->answers);
	pthread_mutex_destroy(&cache->lock);
	free(cache);
}

static struct set *
set_of(struct set **table, const struct digest *key)
{
	if (*table == NULL)
		*table = memory_zeroed(SETS, sizeof(**table));
	return &(*table)[key->octets[0] % SETS];
}

/* Copies the slot with the key of WANTED into it, and holds its certificate. */
static bool
fetch(struct smime_cache *cache, struct set **table, struct slot *wanted)
{
	pthread_mutex_lock(&cache->lock);
	const struct set *set = set_of(table, &wanted->key);
	for (size_t way = 0; way < WAYS && !wanted->used; way++)
		if (set->slots[way].used && digest_equal(&set->slots[way].key, &wanted->key))
			*wanted = set->slots[way];
	if (wanted->certificate != NULL)
		smime_certificate_hold(wanted->certificate);
	pthread_mutex_unlock(&cache->lock);
	return wanted->used;
}

static void
put(struct smime_cache *cache, struct set **table, struct slot slot)
{
	pthread_mutex_lock(&cache->lock);
	struct set *set = set_of(table, &slot.key);
	struct smime_certificate *evicted = set->slots[set->oldest].certificate;
	slot.used = true;
	set->slots[set->oldest] = slot;
	set->oldest = (set->oldest + 1) % WAYS;
	pthread_mutex_unlock(&cache->lock);
	smime_certificate_release(evicted);
}

struct smime_certificate *
smime_cache_decode(struct smime_cache *cache, struct bytes der)
{
	struct slot slot = { .key = digest_of(der) };

	if (fetch(cache, &cache->certificates, &slot))
		return slot.certificate;
	struct smime_certificate *certificate = smime_certificate_decode(der);
	if (certificate != NULL && der.size <= MAX_CACHED_SIZE) {
		slot.certificate = smime_certificate_hold(certificate);
		put(cache, &cache->certificates, slot);
	}
	return certificate;
}

bool
smime_cache_recall(struct smime_cache *cache, const struct digest *question, int *answer)
{
	struct slot slot = { .key = *question };
	bool found = fetch(cache, &cache->answers, &slot);

	*answer = slot.answer;
	return found;
}

void
smime_cache_remember(struct smime_cache *cache, const struct digest *question, int answer)
{
	put(cache, &cache->answers, (struct slot){ .key = *question, .answer = answer });
}
