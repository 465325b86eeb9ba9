/* Hashing keys, and fetching their memory ahead of use.
 *
 * In a large cache a lookup waits for main memory twice, for the bucket and for the item, and that
 * is most of its cost. The waits of one key follow each other, but those of different keys can
 * overlap. So a batch is taken in passes: all of its buckets, then all of its items, and for writes
 * the LRU neighbours of the items that they will replace. */
#include "server/store/hash.h"
#include "server/store/state.h"

enum {
    ITEM_PREFETCH_BYTES = 3 * MCL_CACHE_LINE /* the processor follows a longer value by itself */
};

mcl_key mcl_key_of(mcl_bytes name)
{
    return (mcl_key){name, (uint32_t)XXH3_64bits(name.data, name.size)};
}

static void prefetch_neighbours(mcl_store *store, const mcl_upcoming *upcoming,
                                const mcl_bucket **buckets, size_t count)
{
    mcl_store_lock(store);
    for (size_t i = 0; i < count; i++) {
        if (!upcoming[i].writes)
            continue;
        const mcl_item *item = mcl_index_guess(&store->index, buckets[i], upcoming[i].key.hash);
        if (item) {
            __builtin_prefetch(mcl_slabs_item_or_null(&store->slabs, item->newer), 1);
            __builtin_prefetch(mcl_slabs_item_or_null(&store->slabs, item->older), 1);
        }
    }
    mcl_store_unlock(store);
}

void mcl_store_prefetch(mcl_worker *worker, const mcl_upcoming *upcoming, size_t count)
{
    const mcl_index *index = &worker->store->index;
    const mcl_bucket *buckets[MCL_PREFETCH_MAX];
    bool writes = false;
    count = MCL_MIN(count, MCL_PREFETCH_MAX);
    if (count < 2)
        return;

    for (size_t i = 0; i < count; i++) {
        buckets[i] = mcl_index_bucket(index, upcoming[i].key.hash);
        __builtin_prefetch(buckets[i], 1);
    }
    for (size_t i = 0; i < count; i++) {
        const char *item = (const char *)mcl_index_guess(index, buckets[i], upcoming[i].key.hash);
        for (size_t offset = 0; item && offset < ITEM_PREFETCH_BYTES; offset += MCL_CACHE_LINE)
            __builtin_prefetch(item + offset);
        writes |= item && upcoming[i].writes;
    }
    if (writes)
        prefetch_neighbours(worker->store, upcoming, buckets, count);
}
