#include "client/failback/guard.h"

#include "client/pool/health.h"

static mcl_journal_record *find(const mcl_pool *pool, mcl_bytes key, const mcl_member *node)
{
    return mcl_journal_find(&pool->journal, key, &node->ledger);
}

static bool is_fresh(const mcl_journal_record *record)
{
    return record->state == MCL_RECORD_COPY || record->state == MCL_RECORD_VERIFIED;
}

static bool is_in_doubt(const mcl_pool *pool, mcl_bytes key, const mcl_ledger *ledger)
{
    if (!ledger->count[MCL_RECORD_IN_DOUBT])
        return false;
    const mcl_journal_record *record = mcl_journal_find(&pool->journal, key, ledger);
    return record && record->state == MCL_RECORD_IN_DOUBT;
}

/* Places the key as if the nodes on which it is in doubt were down too. */
static mcl_member *pick_avoiding_doubt(const mcl_pool *pool, const mcl_route *route)
{
    const mcl_layout *layout = pool->layout;
    bool down[MCL_SERVER_LIST_MAX];
    for (size_t i = 0; i < layout->count; i++)
        down[i] = layout->down[i] || is_in_doubt(pool, route->key, &layout->nodes[i]->ledger);
    return mcl_layout_pick(layout, &route->placing, down);
}

void mcl_guard_locate(mcl_pool *pool, mcl_route *route)
{
    const mcl_layout *layout = pool->layout;
    bool fails_over = !pool->options.no_failover;
    mcl_member *node = route->home = mcl_layout_home(layout, &route->placing);
    if (pool->down_count && fails_over)
        node = mcl_layout_pick(layout, &route->placing, layout->down);
    else if (node->state != MCL_HEALTH_UP)
        node = NULL;
    if (node && is_in_doubt(pool, route->key, &node->ledger))
        node = fails_over ? pick_avoiding_doubt(pool, route) : NULL;
    route->node = node;
}

void mcl_guard_demand_flush(mcl_member *node)
{
    mcl_pool *pool = node->pool;
    node->flushes_wanted++;
    node->flushed_in_layout = pool->layout->number;
    node->untracked = false;
    for (int state = 0; state < MCL_RECORD_IN_DOUBT; state++)
        mcl_journal_drop_all(&pool->journal, &node->ledger, state);
    pool->epoch++; /* a write in flight may land after the flush, and has just lost its record */
}

void mcl_guard_routes_changed(mcl_pool *pool)
{
    pool->epoch++;
    for (mcl_member *node = pool->nodes; node; node = node->next) {
        if (node->untracked)
            mcl_guard_demand_flush(node);
    }
}

static void outdate(mcl_journal_record *record)
{
    if (record->state != MCL_RECORD_IN_DOUBT)
        mcl_record_set_state(record, MCL_RECORD_STALE);
}

static mcl_journal_record *add(mcl_pool *pool, mcl_bytes key, mcl_member *node,
                               mcl_record_state state)
{
    return mcl_journal_add(&pool->journal, key, &node->ledger, state, pool->options.journal_limit);
}

/* False if the journal has no room. */
static bool mark_stale(mcl_pool *pool, mcl_bytes key, mcl_member *node)
{
    mcl_journal_record *record = find(pool, key, node);
    if (record)
        outdate(record);
    return record || add(pool, key, node, MCL_RECORD_STALE);
}

static void outdate_all_but(mcl_pool *pool, mcl_bytes key, const mcl_ledger *spared)
{
    for (mcl_journal_record *each = mcl_journal_first(&pool->journal, key); each;
         each = mcl_journal_next(each)) {
        if (each->ledger != spared)
            outdate(each);
    }
}

static void mark_fresh(mcl_journal_record *record, const mcl_route *route)
{
    bool at_home = route->node == route->home;
    mcl_record_set_state(record, at_home ? MCL_RECORD_VERIFIED : MCL_RECORD_COPY);
    record->home = &route->home->ledger;
}

/* A write to one node outdates the key on every other node that may have it. */
static void record_write(mcl_pool *pool, const mcl_route *route)
{
    pool->layout->written = true;
    outdate_all_but(pool, route->key, &route->node->ledger);
    mcl_journal_record *record = find(pool, route->key, route->node);
    if (route->node != route->home) {
        if (!mark_stale(pool, route->key, route->home))
            route->home->untracked = true;
        if (!record)
            record = add(pool, route->key, route->node, MCL_RECORD_COPY);
        if (!record)
            route->node->untracked = true;
    }
    if (record && is_fresh(record))
        mark_fresh(record, route);
    else if (record)
        outdate(record); /* upkeep's delete may land before this write, so it settles nothing */
}

/* Whether the node was once the key's home, and the key has lived elsewhere since. */
static bool may_have_leftover(const mcl_pool *pool, const mcl_route *route)
{
    bool moved = route->node != route->home;
    for (const mcl_layout *layout = pool->layout->older;
         layout && layout->number >= route->node->flushed_in_layout; layout = layout->older) {
        if (mcl_layout_home(layout, &route->placing) != route->node)
            moved = true;
        else if (moved)
            return true;
    }
    return false;
}

void mcl_guard_begin(mcl_pool *pool, mcl_route *route, bool writes)
{
    route->scrub = false;
    if (!mcl_guard_is_active(pool))
        return;
    const mcl_journal_record *record =
        pool->journal.keys ? find(pool, route->key, route->node) : NULL;
    if (record) {
        route->scrub = !is_fresh(record);
    } else if (may_have_leftover(pool, route)) {
        route->scrub = mark_stale(pool, route->key, route->node);
        if (!route->scrub)
            mcl_guard_demand_flush(route->node);
    }
    if (writes)
        record_write(pool, route);
}

/* The key was deleted from the node, and has gone nowhere else since. */
static void record_scrub(mcl_pool *pool, const mcl_route *route)
{
    mcl_journal_record *record = find(pool, route->key, route->node);
    if (route->node == route->home && !may_have_leftover(pool, route)) {
        if (record)
            mcl_journal_drop(&pool->journal, record);
        return;
    }
    /* Upkeep may have scrubbed the key too, and dropped its record. */
    if (!record)
        record = add(pool, route->key, route->node, MCL_RECORD_COPY);
    if (record)
        mark_fresh(record, route);
    else
        route->node->untracked = true;
}

void mcl_guard_end(mcl_pool *pool, const mcl_route *route, bool writes, uint64_t epoch)
{
    if (epoch == pool->epoch) {
        if (route->scrub)
            record_scrub(pool, route);
    } else if (writes && mcl_guard_is_active(pool)) {
        mcl_route now = *route;
        mcl_guard_locate(pool, &now);
        if (now.node && now.node == route->node)
            record_write(pool, &now);
        else if (route->node->index < 0 || !mark_stale(pool, route->key, route->node))
            mcl_guard_demand_flush(route->node);
    }
}

void mcl_guard_doubt(mcl_pool *pool, const mcl_route *route)
{
    mcl_member *node = route->node;
    mcl_journal_record *record = find(pool, route->key, node);
    if (record) {
        mcl_record_set_state(record, MCL_RECORD_IN_DOUBT);
    } else if (!mcl_journal_add(&pool->journal, route->key, &node->ledger, MCL_RECORD_IN_DOUBT,
                                SIZE_MAX)) {
        node->untracked_doubt = true;
        mcl_member_mark_down(node, "no memory to remember an unanswered write");
    }
    mcl_guard_routes_changed(pool);
}

void mcl_guard_refuse(mcl_pool *pool, const mcl_route *route)
{
    if (mcl_guard_is_active(pool)) {
        outdate_all_but(pool, route->key, NULL);
        mark_stale(pool, route->key, route->home);
    }
}

void mcl_guard_resolve_doubts(mcl_member *node)
{
    mcl_journal_record **doubts = &node->ledger.first[MCL_RECORD_IN_DOUBT];
    if (node->abandoned || (!*doubts && !node->untracked_doubt))
        return;
    while (*doubts)
        mcl_record_set_state(*doubts, MCL_RECORD_STALE);
    if (node->untracked_doubt || node->index < 0)
        mcl_guard_demand_flush(node);
    node->untracked_doubt = false;
    mcl_guard_routes_changed(node->pool);
}

void mcl_guard_retire_copies(mcl_pool *pool, const mcl_member *returning)
{
    bool rejoins = returning && returning->state != MCL_HEALTH_UP && returning->index >= 0;
    bool all_back = pool->down_count == (size_t)rejoins;
    if (!all_back && !returning)
        return;
    for (mcl_member *node = pool->nodes; node; node = node->next) {
        for (mcl_journal_record *copy = node->ledger.first[MCL_RECORD_COPY], *next; copy;
             copy = next) {
            next = copy->next;
            if ((all_back || copy->home == &returning->ledger) &&
                !is_in_doubt(pool, mcl_record_key(copy), copy->home))
                outdate(copy);
        }
    }
}

/* Its records would fill the journal for ever, so they are traded for a flush if it comes back. */
void mcl_guard_node_removed(mcl_member *node)
{
    bool has_records = false;
    for (int state = 0; state < MCL_RECORD_STATES; state++)
        has_records = has_records || node->ledger.count[state];
    if (has_records)
        mcl_guard_demand_flush(node);
}

void mcl_guard_forget_layout(const mcl_layout *layout)
{
    for (size_t i = 0; layout->written && i < layout->count; i++) {
        if (layout->nodes[i]->flushed_in_layout <= layout->number)
            mcl_guard_demand_flush(layout->nodes[i]);
    }
}

void mcl_guard_abandon_journal(mcl_pool *pool)
{
    pool->journal = (mcl_journal){.seed = pool->journal.seed};
    for (mcl_member *node = pool->nodes; node; node = node->next) {
        for (int state = 0; state < MCL_RECORD_STATES; state++)
            node->untracked = node->untracked || node->ledger.count[state];
        node->ledger = (mcl_ledger){0};
    }
}
