#include "server/store/state.h"

enum {
    VICTIM_STEPS = 64 /* active items that one eviction spares, at most */
};

/* The lists */

static mcl_lru_list *list_of(mcl_store *store, const mcl_item *item)
{
    return &store->classes[item->slab_class].lru.lists[MCL_PEEK(item->segment)];
}

/* The two links that point at an item: each in a neighbour, or in the list at its ends. */
static mcl_ref *link_from_newer(mcl_store *store, const mcl_item *item)
{
    return item->newer ? &mcl_slabs_item(&store->slabs, item->newer)->older
                       : &list_of(store, item)->newest;
}

static mcl_ref *link_from_older(mcl_store *store, const mcl_item *item)
{
    return item->older ? &mcl_slabs_item(&store->slabs, item->older)->newer
                       : &list_of(store, item)->oldest;
}

void mcl_lru_relocate(mcl_store *store, const mcl_item *copy)
{
    *link_from_newer(store, copy) = copy->self;
    *link_from_older(store, copy) = copy->self;
}

static void push(mcl_store *store, mcl_item *item, mcl_segment segment)
{
    MCL_POKE(item->segment, segment);
    mcl_lru_list *list = list_of(store, item);
    item->newer = 0;
    item->older = list->newest;
    list->newest = item->self;
    *link_from_older(store, item) = item->self;
    list->items++;
}

static void pull(mcl_store *store, const mcl_item *item)
{
    *link_from_newer(store, item) = item->older;
    *link_from_older(store, item) = item->newer;
    list_of(store, item)->items--;
}

mcl_item *mcl_lru_oldest(const mcl_store *store, uint32_t id, mcl_segment segment)
{
    return mcl_slabs_item_or_null(&store->slabs, store->classes[id].lru.lists[segment].oldest);
}

uint32_t mcl_lru_age(const mcl_store *store, uint32_t now, uint32_t id, mcl_segment segment)
{
    const mcl_item *oldest = mcl_lru_oldest(store, id, segment);
    return oldest ? mcl_item_age(oldest, now) : 0;
}

/* The policy */

static mcl_segment first_segment(const mcl_worker *worker, const mcl_item *item)
{
    const mcl_store_tuning *tuning = &worker->store->tuning;
    uint32_t expires_at = MCL_PEEK(item->expires_at);
    if (tuning->temporary && expires_at &&
        expires_at <= (uint64_t)worker->now + tuning->temporary_ttl_s)
        return MCL_SEGMENT_TEMP;
    return tuning->segmented ? MCL_SEGMENT_HOT : MCL_SEGMENT_COLD;
}

void mcl_lru_add(mcl_worker *worker, mcl_item *item)
{
    mcl_lru *lru = &worker->store->classes[item->slab_class].lru;
    push(worker->store, item, first_segment(worker, item));
    lru->items++;
    lru->item_bytes += mcl_item_size(item);
}

void mcl_lru_remove(mcl_store *store, mcl_item *item)
{
    mcl_lru *lru = &store->classes[item->slab_class].lru;
    pull(store, item);
    lru->items--;
    lru->item_bytes -= mcl_item_size(item);
}

static void move(mcl_store *store, mcl_item *item, mcl_segment to)
{
    mcl_class_counters *counters = &store->classes[item->slab_class].counters;
    if (MCL_PEEK(item->segment) == to)
        counters->moves_within_lru++;
    else if (to == MCL_SEGMENT_WARM)
        counters->moves_to_warm++;
    else
        counters->moves_to_cold++;
    MCL_POKE(item->active, false);
    pull(store, item);
    push(store, item, to);
}

void mcl_lru_bump(mcl_worker *worker, mcl_item *item)
{
    mcl_store *store = worker->store;
    mcl_segment segment = MCL_PEEK(item->segment);
    MCL_POKE(item->accessed_at, worker->now);
    if (!store->tuning.segmented && segment != MCL_SEGMENT_TEMP) {
        pull(store, item);
        push(store, item, MCL_SEGMENT_COLD);
    } else if (segment == MCL_SEGMENT_COLD && MCL_PEEK(item->active)) {
        move(store, item, MCL_SEGMENT_WARM);
        mcl_lru_balance(worker, item->slab_class, MCL_BALANCE_STEPS);
    }
}

static bool is_protected(const mcl_store *store, const mcl_item *item)
{
    return store->tuning.segmented && MCL_PEEK(item->active);
}

static bool is_over_limit(const mcl_worker *worker, uint32_t id, mcl_segment segment)
{
    const mcl_store *store = worker->store;
    const mcl_store_tuning *tuning = &store->tuning;
    const mcl_lru *lru = &store->classes[id].lru;
    bool hot = segment == MCL_SEGMENT_HOT;
    if (lru->lists[segment].items == 0)
        return false;

    uint64_t percent = hot ? tuning->hot_percent : tuning->warm_percent;
    uint64_t items = lru->items - lru->lists[MCL_SEGMENT_TEMP].items;
    if (!tuning->segmented || lru->lists[segment].items * 100 > items * percent)
        return true;

    uint32_t age = mcl_lru_age(store, worker->now, id, segment);
    return age && age > (hot ? tuning->hot_age_factor : tuning->warm_age_factor) *
                            mcl_lru_age(store, worker->now, id, MCL_SEGMENT_COLD);
}

/* The next two items to leave a list are far apart in memory from whatever else is going on. */
static void prefetch_successor(const mcl_store *store, uint32_t id, mcl_segment segment)
{
    const mcl_item *oldest = mcl_lru_oldest(store, id, segment);
    if (oldest)
        __builtin_prefetch(mcl_slabs_item_or_null(&store->slabs, oldest->newer), 1);
}

void mcl_lru_balance(mcl_worker *worker, uint32_t id, int steps)
{
    mcl_store *store = worker->store;
    for (mcl_segment segment = MCL_SEGMENT_HOT; segment <= MCL_SEGMENT_WARM; segment++) {
        for (int step = 0; step < steps && is_over_limit(worker, id, segment); step++) {
            mcl_item *item = mcl_lru_oldest(store, id, segment);
            move(store, item, is_protected(store, item) ? MCL_SEGMENT_WARM : MCL_SEGMENT_COLD);
            prefetch_successor(store, id, segment);
        }
    }
}

static mcl_item *victim_in(mcl_worker *worker, uint32_t id, mcl_segment segment)
{
    mcl_store *store = worker->store;
    mcl_item *item = mcl_lru_oldest(store, id, segment);
    for (int step = 0; item; step++) {
        mcl_item *next = mcl_slabs_item_or_null(&store->slabs, item->newer);
        if (mcl_item_is_busy(store, item))
            store->classes[id].counters.lrutail_reflocked++;
        else if (segment != MCL_SEGMENT_WARM && step < VICTIM_STEPS && is_protected(store, item))
            move(store, item, MCL_SEGMENT_WARM);
        else
            return item;
        item = next;
    }
    return NULL;
}

mcl_item *mcl_lru_victim(mcl_worker *worker, uint32_t id)
{
    mcl_item *victim = victim_in(worker, id, MCL_SEGMENT_COLD);
    if (!victim)
        victim = victim_in(worker, id, MCL_SEGMENT_HOT);
    return victim ? victim : victim_in(worker, id, MCL_SEGMENT_WARM);
}
