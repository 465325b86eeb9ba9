/* The store as its owner sees it: settings, statistics, upkeep on request, and inspection.
 * Any thread may call these, except from an observer or a visitor, or while it holds a hit.
 * Those that judge expiry or age take the time as `now`. */
#ifndef MCL_STORE_MANAGE_H
#define MCL_STORE_MANAGE_H

#include "server/store/store.h"

enum {
    MCL_MEMORY_MB_MAX = 32000,
    MCL_WORKERS_MAX = 256
};

/* Settings that are fixed for a store's life. */
typedef struct mcl_store_config {
    uint32_t workers;
    double growth_factor;
    uint32_t min_item_space;
    const char *slab_sizes; /* in place of those two, unless NULL; read once, at the start */
    uint32_t max_item_size;
    uint32_t max_chunk_size;
    uint32_t hash_power; /* start with room for 2^hash_power items; 0 starts small */
    bool cas;
    bool evict;
    bool fixed_pages;       /* no page is ever moved */
    mcl_observer *observer; /* called while `observed` is set */
    void *observer_context;
} mcl_store_config;

/* Settings that commands can change. */
typedef struct mcl_store_tuning {
    uint32_t memory_mb;
    bool segmented;
    uint32_t hot_percent, warm_percent;
    double hot_age_factor, warm_age_factor;
    bool temporary; /* items that live up to `temporary_ttl_s` go to TEMP */
    uint32_t temporary_ttl_s;
    bool crawler;
    uint32_t automove; /* 0 never, 1 when a class starves, 2 on every eviction */
    uint32_t automove_window_s;
    double automove_ratio;
    bool observed;
} mcl_store_tuning;

/* memcached's defaults, with one worker. */
mcl_store_config mcl_store_default_config(void);
mcl_store_tuning mcl_store_default_tuning(void);

/* Fails with MCL_INVALID for sizes that memcached refuses too, or with MCL_NO_MEMORY. */
mcl_status mcl_store_create(const mcl_store_config *config, const mcl_store_tuning *tuning,
                            mcl_store **out, mcl_error *error);
void mcl_store_destroy(mcl_store *store);
mcl_worker *mcl_store_worker(mcl_store *store, uint32_t index);

/* Callers that change one field serialise their read and write themselves. */
mcl_store_tuning mcl_store_get_tuning(mcl_store *store);
void mcl_store_set_tuning(mcl_store *store, const mcl_store_tuning *tuning);

/* Statistics, under memcached's names. */

/* clang-format off */
#define MCL_CLASS_COUNTERS(X) \
    X(get_hits) X(touch_hits) X(cmd_set) X(delete_hits) X(incr_hits) X(decr_hits) \
    X(cas_hits) X(cas_badval) X(hits_to_hot) X(hits_to_warm) X(hits_to_cold) X(hits_to_temp) \
    X(evicted) X(evicted_nonzero) X(evicted_unfetched) X(evicted_active) \
    X(expired_unfetched) X(reclaimed) X(outofmemory) X(direct_reclaims) \
    X(crawler_reclaimed) X(crawler_items_checked) X(lrutail_reflocked) \
    X(moves_to_cold) X(moves_to_warm) X(moves_within_lru)

#define MCL_STORE_COUNTERS(X) \
    X(get_misses) X(get_expired) X(get_flushed) X(touch_misses) X(delete_misses) \
    X(incr_misses) X(decr_misses) X(cas_misses) X(store_too_large) X(store_no_memory) \
    X(total_items) X(slabs_moved) X(slab_reassign_rescues) X(slab_reassign_evictions_nomem) \
    X(slab_reassign_chunk_rescues) X(slab_reassign_inline_reclaim) X(slab_reassign_busy_items) \
    X(lru_crawler_starts) X(lru_maintainer_juggles)
/* clang-format on */

#define MCL_COUNTER_FIELD(name) uint64_t name;

typedef struct mcl_class_counters {
    MCL_CLASS_COUNTERS(MCL_COUNTER_FIELD)
} mcl_class_counters;

typedef struct mcl_class_stats {
    mcl_class_info info;
    mcl_class_counters counters;
    uint32_t evicted_time; /* how long the last evicted item had been idle */
} mcl_class_stats;

typedef struct mcl_store_stats {
    MCL_STORE_COUNTERS(MCL_COUNTER_FIELD)
    mcl_class_counters classes; /* summed */
    uint64_t curr_items, bytes;
    uint64_t total_malloced;
    uint32_t slab_global_page_pool;
    uint32_t hash_power_level;
    uint64_t hash_bytes;
    uint32_t flushed_until; /* items last used up to this second are dead; 0 before any flush */
} mcl_store_stats;

void mcl_store_get_stats(mcl_store *store, mcl_store_stats *out);
/* Classes are numbered from 1; false past the last. */
bool mcl_store_get_class_stats(mcl_store *store, uint32_t now, uint32_t id, mcl_class_stats *out);
void mcl_store_reset_stats(mcl_store *store);

/* Upkeep on request. All of it is done on return. */

typedef enum mcl_move_result {
    MCL_MOVE_OK,
    MCL_MOVE_BAD_CLASS,
    MCL_MOVE_SAME_CLASS,
    MCL_MOVE_NO_SPARE, /* a class keeps its last page */
    MCL_MOVE_BUSY,     /* every page has a value in transit */
} mcl_move_result;

/* Moves one page. `from` may be -1 for any class; class 0 is the pool of unowned pages. */
mcl_move_result mcl_store_move_page(mcl_store *store, uint32_t now, int from, int to);

/* Frees the dead items of the classes whose bits are set (bit 1 is class 1). */
void mcl_store_crawl(mcl_store *store, uint32_t now, uint64_t classes);

/* Frees the flushed items at the old ends of the lists, as upkeep does once a second has passed and
 * a request has come. Call it before looking at a store that may have had no request since. */
void mcl_store_free_flushed(mcl_store *store, uint32_t now);

/* For tests: evicts a key as memory pressure would. False if it is not there. */
bool mcl_store_evict(mcl_store *store, uint32_t now, mcl_bytes key);

/* For tests: the next CAS token to hand out. */
void mcl_store_set_next_cas(mcl_store *store, uint64_t cas);

/* Inspection. It has no side effects, and shows dead items too. */

/* Calls `visit` once, with the whole value. Fails with MCL_MISS or MCL_NO_MEMORY. */
mcl_status mcl_store_peek(mcl_store *store, uint32_t now, mcl_bytes key, mcl_item_visitor *visit,
                          void *context);

/* One segment of one class in LRU order: newest first, or from the next victim on. */
void mcl_store_visit_lru(mcl_store *store, uint32_t now, uint32_t id, mcl_segment segment,
                         bool oldest_first, mcl_item_visitor *visit, void *context);

/* Every item, in memory order and in instalments. Start with *cursor = 0. Returns true, with
 * *cursor just past the last item visited, if the visitor stopped it; false at the end. An item
 * that is not stored again or moved meanwhile is visited exactly once. */
bool mcl_store_scan(mcl_store *store, uint32_t now, uint64_t *cursor, mcl_item_visitor *visit,
                    void *context);

void mcl_store_visit_pages(mcl_store *store, mcl_page_visitor *visit, void *context);
/* False if there is no such page. */
bool mcl_store_visit_chunks(mcl_store *store, uint32_t now, uint32_t page, mcl_chunk_visitor *visit,
                            void *context);

/* Checks that slabs, index and LRU agree. Returns NULL, or the invariant that is broken. */
const char *mcl_store_check(mcl_store *store);

#endif
