/* How items die of age or by flush_all. Both are lazy: nothing happens to an item at the moment
 * that it dies. It keeps its chunk until a request or the crawler comes across it, or until it is
 * the oldest of its list.
 *
 * flush_all therefore costs the same for one item as for millions. An immediate flush starts a new
 * epoch, and items of earlier epochs are dead. A delayed one sets `flush_at`: from then on, items
 * last used up to that second are dead. There is only one `flush_at`, and while it is in the future
 * no flush applies, so a delayed flush revives items that an earlier one killed. memcached 1.6.18
 * does the same. See mcl_item_death(). */
#include "server/store/state.h"

enum {
    RELATIVE_EXPTIME_MAX = 30 * 24 * 60 * 60,
    LONG_AGO = 1,
};

uint32_t mcl_expiry_of(uint32_t now, int64_t exptime)
{
    if (exptime <= 0)
        return exptime == 0 ? 0 : LONG_AGO;
    int64_t at = exptime <= RELATIVE_EXPTIME_MAX ? now + exptime : exptime;
    return (uint32_t)MCL_MIN(at, UINT32_MAX);
}

mcl_reason mcl_item_reclaim(mcl_worker *worker, mcl_item *item)
{
    mcl_reason reason = mcl_item_death(worker->store, item, worker->now);
    if (reason)
        mcl_item_unlink(worker, item,
                        MCL_EVENT(worker, .kind = MCL_EVENT_RECLAIM, .reason = reason));
    return reason;
}

bool mcl_reclaim_oldest(mcl_worker *worker, uint32_t id)
{
    mcl_store *store = worker->store;
    for (mcl_segment segment = 0; segment <= MCL_SEGMENT_TEMP; segment++) {
        mcl_item *item = mcl_lru_oldest(store, id, segment);
        if (!item || item == store->spared)
            continue;
        bool fetched = mcl_item_marked(item, MCL_ITEM_FETCHED);
        if (mcl_item_reclaim(worker, item)) {
            store->classes[id].counters.reclaimed++;
            store->classes[id].counters.expired_unfetched += !fetched;
            return true;
        }
    }
    return false;
}

mcl_item *mcl_item_find(mcl_worker *worker, const mcl_key *key, mcl_reason *why)
{
    mcl_store *store = worker->store;
    mcl_item *item = mcl_index_find(&store->index, mcl_index_bucket(&store->index, key->hash), key);
    mcl_reason reason = item ? mcl_item_reclaim(worker, item) : MCL_REASON_ABSENT;
    store->counters.get_expired += reason == MCL_REASON_EXPIRED;
    store->counters.get_flushed += reason == MCL_REASON_FLUSHED;
    if (why)
        *why = reason;
    return reason ? NULL : item;
}

void mcl_store_flush(mcl_worker *worker, uint32_t at)
{
    mcl_store *store = worker->store;
    bool at_once = at <= worker->now;
    mcl_store_lock(store);

    /* memcached tells old items from new within one second by their CAS numbers. It spends a
     * number on that, and under -C it kills the whole second. */
    uint32_t last_second = at_once ? worker->now : at;
    store->flushed_until = store->config.cas ? last_second - 1 : last_second;
    if (at_once) {
        MCL_POKE(store->flush_epoch, MCL_PEEK(store->flush_epoch) + 1);
        store->next_cas++;
    }
    MCL_POKE(store->flush_at, at_once && store->config.cas ? 0 : store->flushed_until);

    mcl_emit(worker,
             MCL_EVENT(worker, .kind = MCL_EVENT_FLUSH, .command = MCL_COMMAND_FLUSH,
                       .expires_at = at_once ? 0 : store->flushed_until),
             NULL);
    mcl_store_unlock(store);
}
