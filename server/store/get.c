/* get, gets, gat, touch and mg.
 *
 * Most gets lock one bucket, find the item, mark it and return. The few that have more to change
 * (a dead item to free, a new expiry, a move in the LRU) start again under the write lock. */
#include "server/store/promotion.h"
#include "server/store/state.h"

static bool becomes_active(const mcl_item *item, const mcl_get *get)
{
    return !get->no_bump && mcl_item_marked(item, MCL_ITEM_FETCHED);
}

/* In the flat LRU every hit moves its item. In the segmented one, only a repeated hit in COLD. */
static bool must_move(mcl_worker *worker, const mcl_item *item, const mcl_get *get)
{
    return !get->no_bump && mcl_hit_moves_item(worker, item);
}

static void describe(mcl_hit *hit, mcl_item *item)
{
    mcl_piece first = mcl_item_first_piece(item);
    *hit = (mcl_hit){
        .item = item,
        .value = {first.data, first.size},
        .value_size = item->value_size,
        .flags = mcl_item_flags(item),
        .expires_at = MCL_PEEK(item->expires_at),
        .accessed_at = MCL_PEEK(item->accessed_at),
        .cas = mcl_item_cas(item),
        .fetched = mcl_item_marked(item, MCL_ITEM_FETCHED),
        .stale = mcl_item_marked(item, MCL_ITEM_STALE),
        .win_sent = mcl_item_marked(item, MCL_ITEM_WIN_SENT),
        .binary_key = item->shape & MCL_ITEM_BINARY_KEY,
    };
}

static mcl_command command_of(const mcl_get *get)
{
    return get->touch && get->no_value ? MCL_COMMAND_TOUCH : MCL_COMMAND_GET;
}

static inline void count_hit(mcl_worker *worker, mcl_item *item, const mcl_get *get)
{
    if (get->touch) {
        mcl_counters_of(worker->store, item)->touch_hits++;
    } else {
        _Atomic uint64_t *hits = &worker->hits[item->slab_class][MCL_PEEK(item->segment)];
        MCL_POKE(*hits, MCL_PEEK(*hits) + 1);
    }
}

/* The first hit marks an item fetched, and later ones active. The caller holds its bucket. */
static void record_hit(mcl_worker *worker, mcl_item *item, const mcl_get *get)
{
    if (get->touch)
        MCL_POKE(item->expires_at, get->expires_at);
    count_hit(worker, item, get);
    mcl_emit(worker,
             MCL_EVENT(worker, .kind = MCL_EVENT_HIT, .command = command_of(get),
                       .cas_revealed = get->reveals_cas),
             item);

    /* A popular item is not written to again, so processors can share its cache line. */
    if (!becomes_active(item, get)) {
        mcl_item_mark(item, get->no_bump ? 0 : MCL_ITEM_FETCHED, 0);
    } else if (!MCL_PEEK(item->active) || MCL_PEEK(item->accessed_at) != worker->now) {
        MCL_POKE(item->active, true);
        MCL_POKE(item->accessed_at, worker->now);
    }
}

static void record_miss(mcl_worker *worker, const mcl_key *key, const mcl_get *get, mcl_reason why)
{
    if (get->touch && !get->meta)
        worker->store->counters.touch_misses++;
    else if (!get->create) /* memcached counts the item that it creates as a hit */
        MCL_POKE(worker->misses, MCL_PEEK(worker->misses) + 1);
    mcl_emit(worker,
             MCL_EVENT(worker, .kind = MCL_EVENT_MISS, .command = command_of(get),
                       .status = MCL_MISS, .reason = why, .key = key->name),
             NULL);
}

static mcl_status create(mcl_worker *worker, const mcl_key *key, const mcl_get *get, mcl_hit *hit)
{
    mcl_item *item;
    mcl_blueprint blueprint = {.key = key, .expires_at = get->create_expires_at};
    if (mcl_item_allocate(worker, &blueprint, &item) != MCL_OK)
        return MCL_NO_MEMORY;

    /* Of all the clients that miss at once, only this one may win the right to refill the key. */
    mcl_item_mark(item, MCL_ITEM_WIN_SENT, 0);
    mcl_item_link(worker, item, NULL, get->new_cas,
                  MCL_EVENT(worker, .kind = MCL_EVENT_STORE, .command = MCL_COMMAND_GET,
                            .cas_revealed = get->reveals_cas));
    worker->held = mcl_index_lock(&worker->store->index, key->hash);
    count_hit(worker, item, get);
    describe(hit, item);
    hit->created = true;
    hit->expires_at = 0;
    hit->win_sent = false;
    mcl_item_mark(item, get->no_bump ? 0 : MCL_ITEM_FETCHED, 0);
    return MCL_OK;
}

static mcl_status get_as_writer(mcl_worker *worker, const mcl_key *key, const mcl_get *get,
                                mcl_hit *hit)
{
    mcl_reason why;
    mcl_item *item = mcl_item_find(worker, key, &why);
    if (!item) {
        record_miss(worker, key, get, why);
        return get->create ? create(worker, key, get, hit) : MCL_MISS;
    }
    worker->held = mcl_index_lock(&worker->store->index, key->hash);
    bool moves = must_move(worker, item, get);
    describe(hit, item);
    record_hit(worker, item, get);
    if (moves)
        mcl_move_hit_item(worker, item);
    return MCL_OK;
}

mcl_status mcl_store_get(mcl_worker *worker, const mcl_key *key, const mcl_get *get, mcl_hit *hit)
{
    mcl_store *store = worker->store;
    if (!get->touch) {
        mcl_bucket *bucket = mcl_index_lock(&store->index, key->hash);
        mcl_item *item = mcl_index_find(&store->index, bucket, key);
        if (item && !mcl_item_death(store, item, worker->now) && !must_move(worker, item, get)) {
            worker->held = bucket;
            describe(hit, item);
            record_hit(worker, item, get);
            return MCL_OK;
        }
        bool plain_miss = !item && !get->create;
        if (plain_miss)
            record_miss(worker, key, get, MCL_REASON_ABSENT);
        mcl_index_unlock(bucket);
        if (plain_miss)
            return MCL_MISS;
    }
    mcl_store_lock(store);
    mcl_status status = get_as_writer(worker, key, get, hit);
    mcl_store_unlock(store);
    return status;
}

void mcl_hit_set_expiry(mcl_hit *hit, uint32_t expires_at)
{
    MCL_POKE(hit->item->expires_at, expires_at);
}

void mcl_hit_send_win(mcl_hit *hit)
{
    mcl_item_mark(hit->item, MCL_ITEM_WIN_SENT, 0);
}

void mcl_hit_release(mcl_worker *worker, mcl_hit *hit)
{
    hit->item = NULL;
    mcl_index_unlock(worker->held);
}
