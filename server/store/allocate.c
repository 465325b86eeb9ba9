/* Finds memory for a new item. When its class has no free chunk, the choices are, in order:
 *
 *   1. reclaim a dead item from the old end of one of the class's lists
 *   2. give the class another page, if -m allows
 *   3. evict a live item of the same class, unless -M forbids it
 *
 * An item is evicted only by one of about its own size, however idle the other classes are. */
#include "server/store/state.h"

enum {
    FLAT_RECLAIMS_MAX = 5 /* before one allocation, as in memcached */
};

static bool evict_oldest(mcl_worker *worker, uint32_t id)
{
    mcl_store *store = worker->store;
    mcl_class_state *state = &store->classes[id];
    mcl_item *victim = store->config.evict ? mcl_lru_victim(worker, id) : NULL;
    if (!victim)
        return false;
    if (mcl_item_reclaim(worker, victim)) {
        state->counters.reclaimed++;
        return true;
    }
    state->evicted_time = mcl_item_age(victim, worker->now);
    state->counters.direct_reclaims++;
    __builtin_prefetch(mcl_slabs_item_or_null(&store->slabs, victim->newer), 1);
    mcl_item_evict(worker, victim, MCL_REASON_MEMORY);
    return true;
}

/* Leaves word for the page mover. */
static void note_shortage(mcl_worker *worker, uint32_t id)
{
    mcl_store *store = worker->store;
    mcl_class_state *state = &store->classes[id];
    if (worker->now - state->starved_at > store->tuning.automove_window_s)
        state->starved_since = worker->now;
    state->starved_at = worker->now;
    if (store->tuning.automove == 2) {
        store->evicting_class = id;
        MCL_POKE(store->upkeep_pending, true);
    }
}

/* `item_class` is the class whose LRU the new item will join. It differs from `id` for the head
 * and last piece of a chunked item, whose class may be full of nothing but such chunks. */
static mcl_item *take_chunk(mcl_worker *worker, uint32_t id, uint32_t item_class)
{
    mcl_store *store = worker->store;
    mcl_item *chunk;
    while (!(chunk = mcl_slabs_take(&store->slabs, id))) {
        if (mcl_reclaim_oldest(worker, id))
            continue;
        if (mcl_slabs_grow(&store->slabs, id)) {
            store->classes[id].grew_at = worker->now;
            continue;
        }
        note_shortage(worker, id);
        if (!evict_oldest(worker, id) && (id == item_class || !evict_oldest(worker, item_class))) {
            store->classes[id].counters.outofmemory++;
            return NULL;
        }
    }
    return chunk;
}

static bool add_pieces(mcl_worker *worker, mcl_item *item, mcl_footprint footprint)
{
    const mcl_geometry *geometry = &worker->store->slabs.geometry;
    uint32_t pieces = footprint.full_pieces + (footprint.rest_class != 0);
    uint32_t left = item->value_size;
    mcl_item *last = item;
    mcl_item_set_piece_after(last, NULL);
    for (uint32_t i = 0; i < pieces; i++) {
        uint32_t id = i < footprint.full_pieces ? geometry->last_class : footprint.rest_class;
        mcl_item *piece = take_chunk(worker, id, item->slab_class);
        if (!piece)
            return false;
        piece->state = MCL_ITEM_PIECE;
        piece->head = item->self;
        piece->next_piece = NULL;
        piece->value_size = MCL_MIN(left, geometry->chunk_size[id] - MCL_ITEM_HEADER);
        left -= piece->value_size;
        mcl_item_set_piece_after(last, piece);
        last = piece;
    }
    return true;
}

static void write_header(mcl_item *item, const mcl_blueprint *blueprint, unsigned shape)
{
    const mcl_key *key = blueprint->key;
    item->hash = key->hash;
    item->value_size = (uint32_t)blueprint->value_size;
    item->key_size = (uint8_t)key->name.size;
    item->shape = (uint8_t)(shape | (blueprint->flags ? MCL_ITEM_HAS_FLAGS : 0) |
                            (blueprint->binary_key ? MCL_ITEM_BINARY_KEY : 0));
    MCL_POKE(item->expires_at, blueprint->expires_at);
    MCL_POKE(item->pins, 0);
    MCL_POKE(item->marks, 0);
    MCL_POKE(item->active, false);
    MCL_POKE(item->accessed_at, 0);
    memset(item->data, 0, mcl_item_flags_offset(item)); /* no CAS until it is stored */
    if (blueprint->flags)
        memcpy(item->data + mcl_item_flags_offset(item), &blueprint->flags, sizeof(uint32_t));
    memcpy(item->data + mcl_item_key_offset(item), key->name.data, key->name.size);
}

mcl_status mcl_item_allocate(mcl_worker *worker, const mcl_blueprint *blueprint, mcl_item **out)
{
    mcl_store *store = worker->store;
    const mcl_geometry *geometry = &store->slabs.geometry;
    uint64_t size = mcl_item_size_of(blueprint->key->name.size, blueprint->value_size,
                                     store->config.cas, blueprint->flags != 0);
    if (blueprint->value_size > store->config.max_item_size || size > store->config.max_item_size)
        return MCL_TOO_LARGE;

    bool chunked = size > mcl_geometry_largest(geometry);
    mcl_footprint footprint = mcl_geometry_footprint(geometry, size, blueprint->value_size);
    uint32_t item_class = chunked ? geometry->last_class : footprint.head_class;
    /* Upkeep frees the dead of a segmented LRU. A flat one has only this. */
    for (int i = 0; !store->tuning.segmented && i < FLAT_RECLAIMS_MAX; i++) {
        if (!mcl_reclaim_oldest(worker, item_class))
            break;
    }
    mcl_item *item = take_chunk(worker, footprint.head_class, item_class);
    if (!item)
        return MCL_NO_MEMORY;

    item->slab_class = (uint8_t)item_class;
    write_header(item, blueprint,
                 (store->config.cas ? MCL_ITEM_HAS_CAS : 0) | (chunked ? MCL_ITEM_CHUNKED : 0));
    if (chunked && !add_pieces(worker, item, footprint)) {
        mcl_item_free(store, item);
        return MCL_NO_MEMORY;
    }
    *out = item;
    return MCL_OK;
}

mcl_status mcl_item_allocate_sparing(mcl_worker *worker, const mcl_blueprint *blueprint,
                                     const mcl_item *old, mcl_item **out)
{
    worker->store->spared = old;
    mcl_status status = mcl_item_allocate(worker, blueprint, out);
    worker->store->spared = NULL;
    return status;
}

mcl_status mcl_item_allocate_like(mcl_worker *worker, const mcl_item *old, size_t value_size,
                                  mcl_item **out)
{
    mcl_key key = mcl_item_key(old);
    mcl_blueprint blueprint = {
        .key = &key,
        .value_size = value_size,
        .flags = mcl_item_flags(old),
        .expires_at = MCL_PEEK(old->expires_at),
    };
    return mcl_item_allocate_sparing(worker, &blueprint, old, out);
}
