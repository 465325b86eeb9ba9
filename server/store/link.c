/* Puts items into the index and the LRU, and takes them out.
 *
 *     FREE -> RESERVED -> STORED -> FREE
 *                           +-----> RETIRED -> FREE     while a reply still points at its value
 *
 * A value is never overwritten by a set. The new item is complete before it replaces the old one,
 * so a reader sees all of one or all of the other. */
#include "server/store/state.h"

void mcl_item_stamp(mcl_store *store, mcl_item *item, const uint64_t *new_cas)
{
    if (item->shape & MCL_ITEM_HAS_CAS) {
        uint64_t cas = new_cas ? *new_cas : store->next_cas++;
        memcpy(item->data, &cas, sizeof cas);
    }
}

void mcl_item_free(mcl_store *store, mcl_item *item)
{
    while (item) {
        mcl_item *next = mcl_item_piece_after(item);
        mcl_slabs_free(&store->slabs, item);
        item = next;
    }
}

/* The caller holds the item's bucket. */
static void retire(mcl_store *store, mcl_bucket *bucket, mcl_item *item)
{
    mcl_index_remove(&store->index, bucket, item);
    mcl_lru_remove(store, item);
    store->items--;
    if (MCL_PEEK(item->pins))
        item->state = MCL_ITEM_RETIRED;
    else
        mcl_item_free(store, item);
}

void mcl_item_link(mcl_worker *worker, mcl_item *item, mcl_item *old, const uint64_t *new_cas,
                   mcl_event *event)
{
    mcl_store *store = worker->store;
    mcl_item_stamp(store, item, new_cas);
    item->state = MCL_ITEM_STORED;
    item->flush_epoch = MCL_PEEK(store->flush_epoch);
    MCL_POKE(item->accessed_at, worker->now);

    mcl_bucket *bucket = mcl_index_lock(&store->index, item->hash);
    if (old)
        retire(store, bucket, old);
    mcl_index_insert(bucket, item);
    mcl_lru_add(worker, item);
    mcl_emit(worker, event, item);
    mcl_index_unlock(bucket);

    store->items++;
    store->counters.total_items++;
    /* Only new keys bring the next eviction nearer, so only they pay for keeping the LRU ready. */
    if (!old) {
        mcl_lru_balance(worker, item->slab_class, MCL_BALANCE_STEPS);
        mcl_index_grow(&store->index, store->items);
    }
}

void mcl_item_unlink(mcl_worker *worker, mcl_item *item, mcl_event *event)
{
    mcl_store *store = worker->store;
    mcl_bucket *bucket = mcl_index_lock(&store->index, item->hash);
    mcl_emit(worker, event, item);
    retire(store, bucket, item);
    mcl_index_unlock(bucket);
}

void mcl_item_evict(mcl_worker *worker, mcl_item *item, mcl_reason reason)
{
    if (reason != MCL_REASON_PAGE_MOVED) {
        mcl_class_counters *counters = mcl_counters_of(worker->store, item);
        counters->evicted++;
        counters->evicted_nonzero += MCL_PEEK(item->expires_at) != 0;
        counters->evicted_unfetched += !mcl_item_marked(item, MCL_ITEM_FETCHED);
        counters->evicted_active += MCL_PEEK(item->active);
    }
    mcl_item_unlink(worker, item, MCL_EVENT(worker, .kind = MCL_EVENT_EVICT, .reason = reason));
}

bool mcl_hit_pin(mcl_hit *hit)
{
    uint32_t pins = MCL_PEEK(hit->item->pins);
    if (pins == UINT32_MAX)
        return false;
    MCL_POKE(hit->item->pins, pins + 1);
    return true;
}

void mcl_store_unpin(mcl_worker *worker, mcl_item *item)
{
    mcl_store *store = worker->store;
    mcl_bucket *bucket = mcl_index_lock(&store->index, item->hash);
    uint32_t pins = MCL_PEEK(item->pins) - 1;
    MCL_POKE(item->pins, pins);
    bool last = pins == 0 && item->state == MCL_ITEM_RETIRED;
    mcl_index_unlock(bucket);
    if (last)
        mcl_store_abandon(worker, item);
}

void mcl_store_abandon(mcl_worker *worker, mcl_item *item)
{
    mcl_store_lock(worker->store);
    mcl_item_free(worker->store, item);
    mcl_store_unlock(worker->store);
}
