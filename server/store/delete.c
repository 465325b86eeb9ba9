/* delete and md. The meta protocol can also keep the item, marked stale or with no value, so that
 * one client refreshes it while the others are still served. */
#include "server/store/state.h"

/* The caller holds the bucket, or the item is not yet stored. */
static void mark_stale(mcl_item *item, const mcl_delete *how)
{
    mcl_item_mark(item, MCL_ITEM_STALE, MCL_ITEM_WIN_SENT);
    if (how->touch)
        MCL_POKE(item->expires_at, how->expires_at);
}

static void invalidate(mcl_worker *worker, mcl_item *item, const mcl_delete *how, mcl_event *event)
{
    mcl_bucket *bucket = mcl_index_lock(&worker->store->index, item->hash);
    mark_stale(item, how);
    mcl_item_stamp(worker->store, item, how->new_cas);
    mcl_emit(worker, event, item);
    mcl_index_unlock(bucket);
}

static void count_hit(mcl_store *store, const mcl_item *item, const mcl_delete *how)
{
    mcl_counters_of(store, item)->delete_hits++;
    if (how->deleted)
        *how->deleted = (mcl_deleted){item->slab_class, item->value_size};
}

static mcl_status empty(mcl_worker *worker, mcl_item *old, const mcl_delete *how, mcl_event *event)
{
    mcl_key key = mcl_item_key(old);
    mcl_blueprint blueprint = {.key = &key, .flags = how->flags, .expires_at = how->expires_at};
    mcl_item *item;
    if (mcl_item_allocate_sparing(worker, &blueprint, old, &item) != MCL_OK)
        return MCL_NO_MEMORY;
    uint64_t old_cas = mcl_item_cas(old);
    if (how->invalidate)
        mark_stale(item, how);
    else
        count_hit(worker->store, item, how);
    mcl_item_link(worker, item, old, how->new_cas || how->invalidate ? how->new_cas : &old_cas,
                  event);
    return MCL_OK;
}

mcl_status mcl_store_delete(mcl_worker *worker, const mcl_key *key, const mcl_delete *how)
{
    mcl_store *store = worker->store;
    mcl_store_lock(store);
    mcl_reason why;
    mcl_item *item = mcl_item_find(worker, key, &why);
    mcl_status status = item ? MCL_OK : MCL_MISS;
    if (item && how->compare && how->compare_cas != mcl_item_cas(item))
        status = MCL_CONFLICT;

    mcl_event *event = MCL_EVENT(worker, .kind = MCL_EVENT_DELETE, .command = MCL_COMMAND_DELETE,
                                 .status = status, .reason = why, .key = key->name,
                                 .stale = status == MCL_OK && (how->invalidate || how->empty),
                                 .compared = how->compare, .compared_cas = how->compare_cas,
                                 .noreply = how->noreply);
    if (status != MCL_OK) {
        store->counters.delete_misses++;
        mcl_emit(worker, event, NULL);
    } else if (how->empty) {
        status = empty(worker, item, how, event);
    } else if (how->invalidate) {
        invalidate(worker, item, how, event);
    } else {
        count_hit(store, item, how);
        mcl_item_unlink(worker, item, event);
    }
    mcl_store_unlock(store);
    return status;
}

bool mcl_store_evict(mcl_store *store, uint32_t now, mcl_bytes name)
{
    mcl_worker *worker = mcl_store_lock_at(store, now);
    mcl_key key = mcl_key_of(name);
    mcl_item *item = mcl_item_find(worker, &key, NULL);
    if (item)
        mcl_item_evict(worker, item, MCL_REASON_REQUESTED);
    mcl_store_unlock(store);
    return item != NULL;
}
