#include "client/failback/recovery.h"

#include "client/failback/cleanup.h"
#include "client/pool/connections.h"
#include "client/pool/health.h"
#include "client/pool/lending.h"

enum {
    DELETES_PER_BATCH = 512,
    FIRST_RELEASE_TO_SPARE_ITEMS = 1006025, /* 1.6.25 */
    REST_OF_A_SECOND_MS = 1100,
};

/* Late writes. */

void mcl_recovery_watch(mcl_pool_node *node, mcl_channel *connection)
{
    mcl_pool_node_detach(node, connection);
    mcl_channel_hang_up(connection);
    connection->since_ms = mcl_pool_now_ms(node->pool);
    connection->next = mcl_tracked(node)->watched;
    mcl_tracked(node)->watched = connection;
}

/* Closes the watched connections whose writes can no longer land, waiting for that until the
 * deadline. */
static void close_watched(mcl_pool_node *node, int64_t deadline_ms)
{
    mcl_pool *pool = node->pool;
    /* Other threads only add at the front, so `next` stays good without the lock. */
    for (mcl_channel *each = mcl_tracked(node)->watched, *next; each; each = next) {
        next = each->next;
        bool overdue = mcl_pool_now_ms(pool) - each->since_ms >= pool->options.late_write_ms;
        mcl_pool_unlock(pool);
        bool drained = mcl_channel_drain(each, overdue ? 0 : deadline_ms);
        mcl_pool_lock(pool);
        if (drained || overdue) {
            mcl_channel **link = &mcl_tracked(node)->watched;
            while (*link != each)
                link = &(*link)->next;
            *link = each->next;
            mcl_channel_abort(each);
        }
    }
}

/* Once no write can land on the node any more, its keys in doubt become merely stale. */
static void await_late_writes(mcl_router *router, mcl_pool_node *node, bool patient)
{
    mcl_tracked_node *tracked = mcl_tracked(node);
    int64_t deadline_ms = mcl_monotonic_ms() + (patient ? router->pool.options.io_timeout_ms : 0);
    close_watched(node, mcl_sooner(deadline_ms, router->upkeep_deadline_ms));
    if (tracked->watched || mcl_pool_now_ms(node->pool) < tracked->unwatched_until_ms)
        return;
    tracked->unrecorded_doubt = false;
    for (mcl_journal_record **doubts = &tracked->records.newest[MCL_RECORD_IN_DOUBT]; *doubts;) {
        mcl_journal_set_state(mcl_journal_of(router), *doubts, MCL_RECORD_STALE);
        router->pool.epoch++;
        tracked->removed_ms = mcl_pool_now_ms(node->pool); /* a copy may have just begun its life */
    }
}

/* Cleaning. */

static void on_cleanup_reply(mcl_exchange *exchange, const mcl_text_reply *reply, mcl_bytes raw)
{
    mcl_cleanup_take_reply(exchange->context, exchange, reply, raw);
    if (mcl_cleanup_is_done(exchange->context))
        exchange->finished = true;
}

/* NULL if the node cannot be reached. */
static mcl_channel *borrow(const mcl_router *router, mcl_pool_node *node)
{
    mcl_checkout checkout = {
        .for_upkeep = true, .careful = true, .deadline_ms = router->upkeep_deadline_ms};
    mcl_pool_unlock(node->pool);
    mcl_pool_node_borrow(node, &checkout, NULL);
    mcl_pool_lock(node->pool);
    return checkout.connection;
}

static bool give_back(mcl_pool_node *node, const mcl_exchange *exchange)
{
    mcl_pool_node_judge(node, exchange);
    mcl_pool_node_give_back(node, exchange);
    return exchange->status == MCL_OK;
}

/* Ends the clean-up that has been written to the connection, runs it, and gives that back. */
static bool run_cleanup(mcl_pool_node *node, mcl_channel *connection, mcl_cleanup *cleanup)
{
    mcl_exchange exchange = {
        .connection = connection, .handler = on_cleanup_reply, .context = cleanup};
    mcl_cleanup_write_end(cleanup, &connection->output);
    mcl_pool_unlock(node->pool);
    mcl_exchange_run(&exchange);
    mcl_pool_lock(node->pool);
    if (cleanup->awaits_flush && exchange.status == MCL_UNAVAILABLE)
        mcl_exchange_fail(&exchange, MCL_UNAVAILABLE, "it closed the connection on flush_all");
    return give_back(node, &exchange);
}

/* From 1.6.25 on, an immediate flush_all can spare items that were read in the same second.
 * `flush_all 1` spares none. It takes effect at once too, but it also loses whatever is stored in
 * the rest of that second, so the node rests until that is over. */
static bool empty(mcl_router *router, mcl_pool_node *node)
{
    mcl_pool *pool = &router->pool;
    mcl_channel *connection = borrow(router, node);
    if (!connection)
        return false;
    mcl_exchange version;
    mcl_pool_unlock(pool);
    mcl_exchange_ping(&version, connection);
    mcl_pool_lock(pool);
    if (version.status != MCL_OK)
        return give_back(node, &version);

    bool delayed = connection->release >= FIRST_RELEASE_TO_SPARE_ITEMS;
    uint64_t set_number = ((const mcl_tracking *)router->state)->past.number;
    mcl_tracked(node)->distrusted = false; /* it does not serve unless this succeeds */
    mcl_cleanup cleanup = {0};
    mcl_cleanup_write_start(&cleanup, &connection->output);
    mcl_cleanup_write_flush(&cleanup, &connection->output, delayed);
    if (!run_cleanup(node, connection, &cleanup))
        return false;
    mcl_tracked(node)->emptied_in_set = set_number;
    int64_t rested_ms = mcl_monotonic_ms() + REST_OF_A_SECOND_MS;
    while (delayed && !router->stopping && !router->upkeep_deadline_ms &&
           mcl_pool_wait(pool, &pool->changed, rested_ms))
        continue;
    return true;
}

/* A write that touches one of the keys meanwhile turns its record back from SCRUBBING to STALE, so
 * the records that are still SCRUBBING at the end are the ones that have been dealt with. */
static bool clean_batch(mcl_router *router, mcl_pool_node *node)
{
    mcl_channel *connection = borrow(router, node);
    if (!connection)
        return false;
    mcl_journal *journal = mcl_journal_of(router);
    mcl_journal_record **records = mcl_tracked(node)->records.newest;
    while (records[MCL_RECORD_SCRUBBING]) /* left by a batch that failed */
        mcl_journal_set_state(journal, records[MCL_RECORD_SCRUBBING], MCL_RECORD_STALE);

    mcl_cleanup cleanup = {0};
    mcl_cleanup_write_start(&cleanup, &connection->output);
    for (int i = 0; i < DELETES_PER_BATCH && records[MCL_RECORD_STALE]; i++) {
        mcl_cleanup_write_delete(&cleanup, &connection->output,
                                 mcl_record_key(records[MCL_RECORD_STALE]));
        mcl_journal_set_state(journal, records[MCL_RECORD_STALE], MCL_RECORD_SCRUBBING);
    }
    if (!run_cleanup(node, connection, &cleanup))
        return false;
    mcl_journal_drop_all(journal, &mcl_tracked(node)->records, MCL_RECORD_SCRUBBING);
    return true;
}

static size_t stale_count(const mcl_pool_node *node)
{
    const size_t *count = mcl_tracked(node)->records.count;
    return count[MCL_RECORD_STALE] + count[MCL_RECORD_SCRUBBING];
}

/* Writers may add work as fast as it is done, so this stops after about as much as there was. */
static bool clean(mcl_router *router, mcl_pool_node *node)
{
    for (size_t left = stale_count(node) / DELETES_PER_BATCH + 2; left && stale_count(node);
         left--) {
        if (router->stopping || node->health.state == MCL_HEALTH_DOWN || !clean_batch(router, node))
            return false;
    }
    return true;
}

static void clean_serving_nodes(mcl_router *router, const mcl_pool_node *returning)
{
    mcl_tracking_retire_copies(router, returning);
    for (mcl_pool_node *node = router->pool.nodes; node; node = node->next) {
        if (mcl_pool_node_is_serving(node))
            clean(router, node);
    }
}

bool mcl_recovery_needs_cleaning(const mcl_pool_node *node)
{
    const mcl_tracked_node *tracked = mcl_tracked(node);
    return stale_count(node) || tracked->records.count[MCL_RECORD_IN_DOUBT] || tracked->owes_flush;
}

void mcl_recovery_recover(mcl_router *router, mcl_pool_node *node)
{
    mcl_pool *pool = &router->pool;
    mcl_tracked_node *tracked = mcl_tracked(node);
    await_late_writes(router, node, true);
    if (tracked->unrecorded_doubt)
        return;
    mcl_pool_node_set_state(node, MCL_HEALTH_RECOVERING);
    mcl_pool_unlock(pool);
    mcl_pool_report_changes(pool);
    mcl_pool_lock(pool);

    /* The journal may fill up at any time, so a flush may come to be owed during the deletes. */
    bool emptied = false;
    do {
        emptied = tracked->owes_flush;
        /* Even a batch with no keys tells the harness's checker that the node has been seen to. */
        if (!(emptied ? empty : clean_batch)(router, node) || !clean(router, node))
            return;
        clean_serving_nodes(router, node);
    } while (tracked->owes_flush && !emptied);
    if (node->health.state != MCL_HEALTH_RECOVERING)
        return;
    tracked->owes_flush = false;
    mcl_pool_node_set_state(node, MCL_HEALTH_UP);
    clean_serving_nodes(router, node); /* of what was written during the clean-up */
}

void mcl_recovery_tidy(mcl_router *router, bool thorough)
{
    mcl_pool *pool = &router->pool;
    for (mcl_pool_node *node = pool->nodes; node; node = node->next) {
        await_late_writes(router, node, thorough && node->health.state == MCL_HEALTH_UP);
        /* The copies on a removed node expire, and the past sets cover the keys that it owned. */
        int64_t away_ms = mcl_pool_now_ms(pool) - mcl_tracked(node)->removed_ms;
        if (node->index < 0 && away_ms / 1000 > pool->options.stand_in_ttl_s)
            mcl_tracking_drop_records(router, node);
    }
    clean_serving_nodes(router, NULL);
}
