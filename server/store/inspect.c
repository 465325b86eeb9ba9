/* Looking at the store without changing it. The write lock keeps every item where it is. */
#include <stdlib.h>

#include "server/store/state.h"

mcl_item *mcl_walk_next(const mcl_store *store, uint64_t *cursor, uint64_t *budget)
{
    const mcl_slabs *slabs = &store->slabs;
    uint64_t page = MCL_MAX(*cursor >> 32, 1);
    uint32_t index = (uint32_t)*cursor;
    mcl_item *found = NULL;
    while (!found && *budget && page <= slabs->last_page) {
        if (slabs->pages[page].used == 0 || index >= slabs->pages[page].cut) {
            page++;
            index = 0;
            continue;
        }
        mcl_item *chunk = mcl_slabs_chunk(slabs, (uint32_t)page, index++);
        found = chunk->state == MCL_ITEM_STORED ? chunk : NULL;
        --*budget;
    }
    *cursor = page << 32 | index;
    return found;
}

static mcl_item_info describe_item(const mcl_store *store, uint32_t now, mcl_item *item)
{
    uint32_t page = mcl_ref_page(item->self);
    uint32_t chunk_size = store->slabs.classes[store->slabs.pages[page].slab_class].chunk_size;
    mcl_piece first = mcl_item_first_piece(item);
    return (mcl_item_info){
        .key = mcl_item_key(item).name,
        .value = {first.data, first.size},
        .value_size = item->value_size,
        .item_size = mcl_item_size(item),
        .flags = mcl_item_flags(item),
        .expires_at = MCL_PEEK(item->expires_at),
        .accessed_at = MCL_PEEK(item->accessed_at),
        .cas = mcl_item_cas(item),
        .dead = mcl_item_death(store, item, now),
        .segment = MCL_PEEK(item->segment),
        .page = page - 1,
        .chunk = (uint32_t)mcl_ref_offset(item->self) / chunk_size,
        .slab_class = item->slab_class,
        .fetched = mcl_item_marked(item, MCL_ITEM_FETCHED),
        .active = MCL_PEEK(item->active),
        .stale = mcl_item_marked(item, MCL_ITEM_STALE),
        .chunked = item->shape & MCL_ITEM_CHUNKED,
        .binary_key = item->shape & MCL_ITEM_BINARY_KEY,
    };
}

mcl_class_info mcl_class_describe(const mcl_store *store, uint32_t now, uint32_t id)
{
    const mcl_slab_class *slab_class = &store->slabs.classes[id];
    const mcl_class_state *state = &store->classes[id];
    mcl_class_info info = {
        .id = id,
        .chunk_size = slab_class->chunk_size,
        .chunks_per_page = slab_class->chunks_per_page,
        .pages = slab_class->pages,
        .used_chunks = slab_class->used_chunks,
        .free_chunks = mcl_slabs_free_chunks(slab_class),
        .items = state->lru.items,
        .item_bytes = state->lru.item_bytes,
        .evicted = state->counters.evicted,
    };
    for (mcl_segment segment = 0; segment <= MCL_SEGMENT_TEMP; segment++) {
        info.segment_items[segment] = state->lru.lists[segment].items;
        info.segment_age_s[segment] = mcl_lru_age(store, now, id, segment);
    }
    return info;
}

static mcl_status visit_whole(const mcl_store *store, uint32_t now, mcl_item *item,
                              mcl_item_visitor *visit, void *context)
{
    mcl_item_info info = describe_item(store, now, item);
    char *joined = NULL;
    if (info.value.size < info.value_size) {
        joined = malloc(info.value_size);
        if (!joined)
            return MCL_NO_MEMORY;
        mcl_piece to = {joined, info.value_size, NULL};
        mcl_piece_write_value(&to, item);
        info.value = (mcl_bytes){joined, info.value_size};
    }
    visit(context, &info);
    free(joined);
    return MCL_OK;
}

mcl_status mcl_store_peek(mcl_store *store, uint32_t now, mcl_bytes name, mcl_item_visitor *visit,
                          void *context)
{
    mcl_key key = mcl_key_of(name);
    mcl_store_lock(store);
    mcl_item *item = mcl_index_find(&store->index, mcl_index_bucket(&store->index, key.hash), &key);
    mcl_status status = item ? visit_whole(store, now, item, visit, context) : MCL_MISS;
    mcl_store_unlock(store);
    return status;
}

void mcl_store_visit_lru(mcl_store *store, uint32_t now, uint32_t id, mcl_segment segment,
                         bool oldest_first, mcl_item_visitor *visit, void *context)
{
    if (id > MCL_CLASS_MAX || (unsigned)segment >= MCL_SEGMENT_COUNT)
        return;
    mcl_store_lock(store);
    const mcl_lru_list *list = &store->classes[id].lru.lists[segment];
    for (mcl_ref ref = oldest_first ? list->oldest : list->newest; ref;) {
        mcl_item *item = mcl_slabs_item(&store->slabs, ref);
        mcl_item_info info = describe_item(store, now, item);
        if (!visit(context, &info))
            break;
        ref = oldest_first ? item->newer : item->older;
    }
    mcl_store_unlock(store);
}

bool mcl_store_scan(mcl_store *store, uint32_t now, uint64_t *cursor, mcl_item_visitor *visit,
                    void *context)
{
    uint64_t budget = UINT64_MAX;
    mcl_item *item;
    mcl_store_lock(store);
    while ((item = mcl_walk_next(store, cursor, &budget))) {
        mcl_item_info info = describe_item(store, now, item);
        if (!visit(context, &info))
            break;
    }
    mcl_store_unlock(store);
    return item != NULL;
}

void mcl_store_visit_pages(mcl_store *store, mcl_page_visitor *visit, void *context)
{
    mcl_store_lock(store);
    for (uint32_t number = 1; number <= store->slabs.last_page; number++) {
        const mcl_page *page = &store->slabs.pages[number];
        const mcl_slab_class *slab_class = &store->slabs.classes[page->slab_class];
        mcl_page_info info = {number - 1, page->slab_class, slab_class->chunk_size,
                              slab_class->chunks_per_page, page->used};
        if (!page->discarded && !visit(context, &info))
            break;
    }
    mcl_store_unlock(store);
}

static mcl_chunk_info describe_chunk(const mcl_store *store, uint32_t now, uint32_t page,
                                     uint32_t index)
{
    mcl_chunk_info info = {.index = index, .state = MCL_CHUNK_FREE, .key = {"", 0}};
    if (index >= store->slabs.pages[page].cut)
        return info;
    mcl_item *chunk = mcl_slabs_chunk(&store->slabs, page, index);
    if (chunk->state == MCL_ITEM_FREE)
        return info;

    const mcl_item *item = mcl_slabs_owner(&store->slabs, chunk);
    info.key = mcl_item_key(item).name;
    if (item->state != MCL_ITEM_STORED)
        info.state = MCL_CHUNK_BUSY;
    else
        info.state = mcl_item_death(store, item, now) ? MCL_CHUNK_DEAD : MCL_CHUNK_LIVE;
    if (chunk != item)
        info.used_bytes = MCL_ITEM_HEADER + chunk->value_size;
    else
        info.used_bytes =
            mcl_item_size(item) - (item->shape & MCL_ITEM_CHUNKED ? item->value_size : 0);
    return info;
}

bool mcl_store_visit_chunks(mcl_store *store, uint32_t now, uint32_t page, mcl_chunk_visitor *visit,
                            void *context)
{
    mcl_store_lock(store);
    bool exists = page < store->slabs.last_page;
    uint32_t id = exists ? store->slabs.pages[page + 1].slab_class : MCL_POOL;
    for (uint32_t index = 0; index < store->slabs.classes[id].chunks_per_page; index++) {
        mcl_chunk_info info = describe_chunk(store, now, page + 1, index);
        if (!visit(context, &info))
            break;
    }
    mcl_store_unlock(store);
    return exists;
}
