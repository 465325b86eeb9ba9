/* Background work without a background thread.
 *
 * memcached has threads that balance the LRU, free dead items and move pages. Here requests do
 * that work, a little at a time, when they see that the cache's clock has moved. So an idle
 * server uses no CPU, and the same requests at the same times always leave the same items. */
#include "server/store/state.h"

enum {
    BALANCE_STEPS_PER_SECOND = 256,
    RECLAIMS_PER_SECOND = 32768, /* a few milliseconds' work */
    CRAWL_INTERVAL_S = 60,
    CRAWL_CHUNKS_PER_BATCH = 128,
    CRAWL_CHUNKS_PER_SECOND = 16384, /* so that a pass ends although requests are few */
};

/* Frees the dead items among the next `budget` chunks. True if there are more chunks. */
static bool crawl(mcl_worker *worker, uint64_t *cursor, uint64_t budget, uint64_t classes)
{
    for (mcl_item *item; (item = mcl_walk_next(worker->store, cursor, &budget));) {
        if (!(classes >> item->slab_class & 1))
            continue;
        mcl_class_counters *counters = mcl_counters_of(worker->store, item);
        bool fetched = mcl_item_marked(item, MCL_ITEM_FETCHED);
        counters->crawler_items_checked++;
        if (mcl_item_reclaim(worker, item)) {
            counters->crawler_reclaimed++;
            counters->expired_unfetched += !fetched;
        }
    }
    return budget == 0;
}

void mcl_store_crawl(mcl_store *store, uint32_t now, uint64_t classes)
{
    uint64_t cursor = 0;
    crawl(mcl_store_lock_at(store, now), &cursor, UINT64_MAX, classes);
    store->counters.lru_crawler_starts++;
    mcl_store_unlock(store);
}

/* Frees up to `budget` dead items that no live one stands behind. */
static void reclaim_old_ends(mcl_worker *worker, uint64_t budget)
{
    for (uint32_t id = 1; id <= worker->store->slabs.geometry.last_class; id++) {
        while (budget > 0 && mcl_reclaim_oldest(worker, id))
            budget--;
    }
}

static bool has_flushed_items(const mcl_store *store, uint32_t now, uint32_t id)
{
    for (mcl_segment segment = 0; segment <= MCL_SEGMENT_TEMP; segment++) {
        const mcl_item *oldest = mcl_lru_oldest(store, id, segment);
        if (oldest && mcl_item_death(store, oldest, now) == MCL_REASON_FLUSHED)
            return true;
    }
    return false;
}

void mcl_store_free_flushed(mcl_store *store, uint32_t now)
{
    mcl_worker *worker = mcl_store_lock_at(store, now);
    for (uint32_t id = 1; id <= store->slabs.geometry.last_class; id++) {
        while (has_flushed_items(store, now, id))
            mcl_reclaim_oldest(worker, id);
    }
    mcl_store_unlock(store);
}

static void start_second(mcl_worker *worker)
{
    mcl_store *store = worker->store;
    uint64_t seconds = worker->now - MCL_PEEK(store->upkeep_at);
    MCL_POKE(store->upkeep_at, worker->now);
    mcl_page_source_tick(&store->slabs.source);
    if (store->tuning.segmented)
        reclaim_old_ends(worker, seconds * RECLAIMS_PER_SECOND);
    store->counters.lru_maintainer_juggles += store->tuning.segmented;
    for (uint32_t id = 1; id <= store->slabs.geometry.last_class; id++)
        mcl_lru_balance(worker, id, BALANCE_STEPS_PER_SECOND);
    if (store->tuning.automove == 1)
        mcl_mover_automove(worker);

    if (store->crawled_at == 0)
        store->crawled_at = worker->now;
    if (store->tuning.crawler && !store->crawling &&
        worker->now - store->crawled_at >= CRAWL_INTERVAL_S) {
        store->crawling = true;
        store->crawl_cursor = 0;
        store->crawled_at = worker->now;
        store->counters.lru_crawler_starts++;
    }
}

/* Another worker may have read the clock just after it ticked, so a second behind is no change. */
static bool is_new_second(const mcl_worker *worker)
{
    return MCL_PEEK(worker->store->upkeep_at) - worker->now > 1;
}

static void keep_up(mcl_worker *worker)
{
    mcl_store *store = worker->store;
    uint64_t budget = CRAWL_CHUNKS_PER_BATCH;
    if (is_new_second(worker)) {
        start_second(worker);
        budget = CRAWL_CHUNKS_PER_SECOND;
    }
    if (store->evicting_class)
        mcl_mover_move(worker, -1, (int)store->evicting_class);
    store->evicting_class = 0;
    store->crawling = store->crawling && store->tuning.crawler &&
                      crawl(worker, &store->crawl_cursor, budget, UINT64_MAX);
    MCL_POKE(store->upkeep_pending, store->crawling);
}

void mcl_store_begin(mcl_worker *worker, uint32_t now, uint64_t connection)
{
    worker->now = now;
    if (is_new_second(worker) || MCL_PEEK(worker->store->upkeep_pending)) {
        worker->connection = 0; /* nobody asked for this */
        mcl_store_lock(worker->store);
        keep_up(worker);
        mcl_store_unlock(worker->store);
    }
    worker->connection = connection;
}
