/* The page mover: takes a page from one slab class and gives it to another.
 *
 * Pages go to whichever classes ask first. When item sizes change later, the new size starves in a
 * few pages while the old one sits on the rest: the cache has "calcified". Moving a page means
 * emptying it. Its items are rescued into free chunks elsewhere in their class, and evicted when
 * there are none. */
#include "server/store/state.h"

enum {
    AUTOMOVE_KEEPS_PAGES = 2,
    RETURNS_PER_SECOND = 8,
};

static bool is_in_transit(const mcl_store *store, const mcl_item *item)
{
    return item->state != MCL_ITEM_STORED || mcl_item_is_busy(store, item);
}

/* Points everything that pointed at `chunk` at its copy. The caller holds the item's bucket. */
static void relocate(mcl_store *store, mcl_bucket *bucket, mcl_item *chunk, mcl_item *copy)
{
    if (chunk->state == MCL_ITEM_PIECE) {
        mcl_item *before = mcl_slabs_owner(&store->slabs, chunk);
        while (mcl_item_piece_after(before) != chunk)
            before = mcl_item_piece_after(before);
        mcl_item_set_piece_after(before, copy);
        return;
    }
    mcl_index_remove(&store->index, bucket, chunk);
    mcl_index_insert(bucket, copy);
    mcl_lru_relocate(store, copy);
    for (mcl_item *piece = mcl_item_piece_after(copy); piece; piece = piece->next_piece)
        piece->head = copy->self;
}

static bool rescue(mcl_store *store, mcl_item *chunk, uint32_t id)
{
    const mcl_item *item = mcl_slabs_owner(&store->slabs, chunk);
    mcl_bucket *bucket = mcl_index_lock(&store->index, item->hash);
    mcl_item *copy = MCL_PEEK(item->pins) ? NULL : mcl_slabs_take(&store->slabs, id);
    if (copy) {
        mcl_ref self = copy->self;
        memcpy(copy, chunk, store->slabs.classes[id].chunk_size);
        copy->self = self;
        relocate(store, bucket, chunk, copy);
        mcl_slabs_free(&store->slabs, chunk);
    }
    mcl_index_unlock(bucket);
    return copy != NULL;
}

static void vacate(mcl_worker *worker, mcl_item *chunk, uint32_t id)
{
    mcl_store *store = worker->store;
    mcl_item *item = mcl_slabs_owner(&store->slabs, chunk);
    if (is_in_transit(store, item)) {
        store->counters.slab_reassign_busy_items++;
    } else if (mcl_item_reclaim(worker, item)) {
        store->counters.slab_reassign_inline_reclaim++;
    } else if (rescue(store, chunk, id)) {
        store->counters.slab_reassign_rescues += chunk == item;
        store->counters.slab_reassign_chunk_rescues += chunk != item;
    } else {
        store->counters.slab_reassign_evictions_nomem++;
        mcl_item_evict(worker, item, MCL_REASON_PAGE_MOVED);
    }
}

static bool has_value_in_transit(const mcl_store *store, uint32_t page)
{
    for (uint32_t i = 0; i < store->slabs.pages[page].cut; i++) {
        mcl_item *chunk = mcl_slabs_chunk(&store->slabs, page, i);
        if (chunk->state != MCL_ITEM_FREE &&
            is_in_transit(store, mcl_slabs_owner(&store->slabs, chunk)))
            return true;
    }
    return false;
}

/* The class's emptiest page, or failing that any that can be emptied now; 0 if there is none. */
static uint32_t choose_page(const mcl_store *store, uint32_t id)
{
    const mcl_page *pages = store->slabs.pages;
    uint32_t emptiest = 0;
    for (uint32_t page = 1; page <= store->slabs.last_page; page++) {
        if (pages[page].slab_class == id && (!emptiest || pages[page].used < pages[emptiest].used))
            emptiest = page;
    }
    if (!has_value_in_transit(store, emptiest))
        return emptiest;
    for (uint32_t page = 1; page <= store->slabs.last_page; page++) {
        if (pages[page].slab_class == id && !has_value_in_transit(store, page))
            return page;
    }
    return 0;
}

static bool move_page(mcl_worker *worker, uint32_t from, uint32_t to)
{
    mcl_slabs *slabs = &worker->store->slabs;
    if (from == MCL_POOL)
        return mcl_slabs_grow(slabs, to);
    uint32_t page = choose_page(worker->store, from);
    if (!page)
        return false;
    mcl_slabs_start_draining(slabs, page);
    for (uint32_t i = 0; slabs->pages[page].used && i < slabs->pages[page].cut; i++) {
        mcl_item *chunk = mcl_slabs_chunk(slabs, page, i);
        if (chunk->state != MCL_ITEM_FREE)
            vacate(worker, chunk, from);
    }
    return mcl_slabs_finish_draining(slabs, page, to);
}

/* The class with the most pages, other than `to`; -1 if none has two. */
static int richest_class(const mcl_slabs *slabs, int to)
{
    int richest = -1;
    uint32_t most = 1;
    for (int id = 1; id <= (int)slabs->geometry.last_class; id++) {
        if (id != to && slabs->classes[id].pages > most) {
            richest = id;
            most = slabs->classes[id].pages;
        }
    }
    return richest;
}

mcl_move_result mcl_mover_move(mcl_worker *worker, int from, int to)
{
    mcl_store *store = worker->store;
    int last_class = (int)store->slabs.geometry.last_class;
    if (from == to)
        return MCL_MOVE_SAME_CLASS;
    if (from == -1)
        from = richest_class(&store->slabs, to);
    if (from < 0 || from > last_class || to < 0 || to > last_class)
        return MCL_MOVE_BAD_CLASS;
    if (store->slabs.classes[from].pages < 2)
        return MCL_MOVE_NO_SPARE;
    if (!move_page(worker, (uint32_t)from, (uint32_t)to))
        return MCL_MOVE_BUSY;
    store->counters.slabs_moved++;
    store->classes[to].grew_at = worker->now;
    return MCL_MOVE_OK;
}

mcl_move_result mcl_store_move_page(mcl_store *store, uint32_t now, int from, int to)
{
    mcl_move_result result = mcl_mover_move(mcl_store_lock_at(store, now), from, to);
    mcl_store_unlock(store);
    return result;
}

/* Automove */

static bool is_recent(const mcl_worker *worker, uint32_t at)
{
    return worker->now - at <= worker->store->tuning.automove_window_s;
}

/* A class that has been quiet, with over two and a half pages of free chunks, can do without. */
static bool has_spare_page(const mcl_worker *worker, uint32_t id)
{
    const mcl_class_state *state = &worker->store->classes[id];
    const mcl_slab_class *slab_class = &worker->store->slabs.classes[id];
    return 2 * mcl_slabs_free_chunks(slab_class) > 5 * (uint64_t)slab_class->chunks_per_page &&
           !is_recent(worker, state->starved_at) && !is_recent(worker, state->grew_at);
}

/* Of the classes that have been short of memory for half a window and still are, the one whose
 * items are evicted youngest; 0 if there is none. */
static uint32_t starved_class(const mcl_worker *worker)
{
    const mcl_store *store = worker->store;
    uint32_t found = 0;
    for (uint32_t id = 1; id <= store->slabs.geometry.last_class; id++) {
        const mcl_class_state *state = &store->classes[id];
        if (is_recent(worker, state->starved_at) && state->starved_at >= state->grew_at &&
            worker->now - state->starved_since >= store->tuning.automove_window_s / 2 &&
            (!found || state->evicted_time < store->classes[found].evicted_time))
            found = id;
    }
    return found;
}

/* The class whose items have been idle longest, if that is clearly longer than `needy` keeps its
 * own; otherwise 0. Moving pages that way evens out how long items last. */
static uint32_t donor_class(const mcl_worker *worker, uint32_t needy)
{
    const mcl_store *store = worker->store;
    uint32_t found = 0;
    double longest = store->classes[needy].evicted_time / store->tuning.automove_ratio;
    for (uint32_t id = 1; id <= store->slabs.geometry.last_class; id++) {
        uint32_t age = mcl_lru_age(store, worker->now, id, MCL_SEGMENT_COLD);
        if (id != needy && store->slabs.classes[id].pages > AUTOMOVE_KEEPS_PAGES && age > longest) {
            found = id;
            longest = age;
        }
    }
    return found;
}

void mcl_mover_automove(mcl_worker *worker)
{
    const mcl_store *store = worker->store;
    int returned = 0;
    for (uint32_t id = 1; id <= store->slabs.geometry.last_class; id++) {
        while (returned < RETURNS_PER_SECOND && has_spare_page(worker, id) &&
               mcl_mover_move(worker, (int)id, MCL_POOL) == MCL_MOVE_OK)
            returned++;
    }
    uint32_t needy = returned || !store->config.evict ? 0 : starved_class(worker);
    uint32_t donor = needy ? donor_class(worker, needy) : 0;
    if (donor)
        mcl_mover_move(worker, (int)donor, (int)needy);
}
