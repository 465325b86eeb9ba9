/* The store's invariants, written as code: the slabs, the index and the LRU describe the same
 * items. Each function returns NULL, or what is wrong. */
#include "server/store/state.h"

typedef struct tally {
    uint64_t pages, used, free, stored;
} tally;

static const char *check_item(const mcl_store *store, mcl_item *item)
{
    mcl_key key = mcl_item_key(item);
    if (mcl_key_of(key.name).hash != key.hash)
        return "an item's hash is not that of its key";
    const mcl_bucket *bucket = mcl_index_bucket(&store->index, key.hash);
    if ((mcl_index_find(&store->index, bucket, &key) == item) != (item->state == MCL_ITEM_STORED))
        return "the index and an item's state disagree";

    uint64_t size = 0;
    for (mcl_item *piece = mcl_item_piece_after(item); piece; piece = piece->next_piece) {
        if (piece->state != MCL_ITEM_PIECE || piece->head != item->self)
            return "a piece does not belong to its item";
        size += piece->value_size;
    }
    if ((item->shape & MCL_ITEM_CHUNKED) && size != item->value_size)
        return "an item's pieces do not add up to its value";
    return NULL;
}

static const char *check_page(const mcl_store *store, uint32_t number, tally *sum)
{
    const mcl_page *page = &store->slabs.pages[number];
    uint32_t used = 0;
    for (uint32_t i = 0; i < page->cut; i++) {
        mcl_item *chunk = mcl_slabs_chunk(&store->slabs, number, i);
        if (mcl_slabs_item(&store->slabs, chunk->self) != chunk)
            return "a chunk does not know its own address";
        if (chunk->state == MCL_ITEM_FREE)
            continue;
        const mcl_item *item = mcl_slabs_owner(&store->slabs, chunk);
        if (item->state == MCL_ITEM_FREE)
            return "a piece has outlived its item";
        const char *fault = item == chunk ? check_item(store, chunk) : NULL;
        if (fault)
            return fault;
        used++;
        sum->stored += chunk->state == MCL_ITEM_STORED;
    }
    sum->pages += !page->discarded;
    sum->used += used;
    sum->free += page->cut - used;
    return used == page->used ? NULL : "a page miscounts its chunks";
}

static const char *check_slab_class(const mcl_store *store, uint32_t id, const tally *sum)
{
    const mcl_slab_class *slab_class = &store->slabs.classes[id];
    if (slab_class->pages != sum->pages || slab_class->used_chunks != sum->used)
        return "a class miscounts its pages or chunks";
    uint64_t listed = 0;
    for (mcl_ref ref = slab_class->free_list; ref && listed <= sum->free; listed++) {
        const mcl_item *chunk = mcl_slabs_item(&store->slabs, ref);
        if (chunk->state != MCL_ITEM_FREE || store->slabs.pages[mcl_ref_page(ref)].slab_class != id)
            return "a free list holds a chunk that is not its own";
        ref = chunk->older;
    }
    return listed == sum->free ? NULL : "a free list does not hold every free chunk once";
}

static const char *check_lru(const mcl_store *store, uint32_t id)
{
    const mcl_lru *lru = &store->classes[id].lru;
    uint64_t items = 0, bytes = 0;
    for (mcl_segment segment = 0; segment <= MCL_SEGMENT_TEMP; segment++) {
        const mcl_lru_list *list = &lru->lists[segment];
        uint64_t listed = 0;
        mcl_ref newer = 0;
        for (mcl_ref ref = list->newest; ref; listed++) {
            const mcl_item *item = mcl_slabs_item(&store->slabs, ref);
            if (item->state != MCL_ITEM_STORED || item->slab_class != id ||
                MCL_PEEK(item->segment) != segment || item->newer != newer)
                return "an LRU list holds an item that does not belong there";
            bytes += mcl_item_size(item);
            newer = ref;
            ref = item->older;
        }
        if (newer != list->oldest || listed != list->items)
            return "an LRU list does not know its end or length";
        items += listed;
    }
    return items == lru->items && bytes == lru->item_bytes ? NULL : "an LRU miscounts its items";
}

static const char *check(const mcl_store *store)
{
    tally classes[MCL_CLASS_MAX + 1] = {0};
    uint64_t pages = 0, stored = 0, listed = 0;
    const char *fault = NULL;
    for (uint32_t page = 1; !fault && page <= store->slabs.last_page; page++)
        fault = check_page(store, page, &classes[store->slabs.pages[page].slab_class]);
    for (uint32_t id = 0; !fault && id <= store->slabs.geometry.last_class; id++) {
        fault = check_slab_class(store, id, &classes[id]);
        if (!fault)
            fault = check_lru(store, id);
        pages += classes[id].pages;
        stored += classes[id].stored;
        listed += store->classes[id].lru.items;
    }
    if (fault)
        return fault;
    if (pages != store->slabs.held_pages)
        return "the slabs miscount their pages";
    if (stored != store->items || stored != listed || stored != mcl_index_count(&store->index))
        return "the slabs, the LRU and the index hold different numbers of items";
    return NULL;
}

const char *mcl_store_check(mcl_store *store)
{
    mcl_store_lock(store);
    const char *fault = check(store);
    mcl_store_unlock(store);
    return fault;
}
