#include "client/failback/recovery.h"

#include "client/failback/cleanup.h"
#include "client/failback/guard.h"
#include "client/pool/health.h"
#include "client/pool/lending.h"

enum {
    DELETES_PER_BATCH = 512
};

static bool borrow(mcl_member *node, mcl_channel **out)
{
    mcl_loan loan = {.for_upkeep = true, .careful = true};
    mcl_pool_unlock(node->pool);
    mcl_status status = mcl_member_borrow(node, &loan, NULL);
    mcl_pool_lock(node->pool);
    *out = loan.connection;
    return status == MCL_OK;
}

static bool give_back(mcl_member *node, const mcl_exchange *exchange)
{
    mcl_member_judge(node, exchange);
    mcl_member_give_back(node, exchange);
    return exchange->status == MCL_OK;
}

static bool answers_probe(mcl_member *node)
{
    mcl_channel *connection;
    if (!borrow(node, &connection))
        return false;
    mcl_exchange probe;
    mcl_pool_unlock(node->pool);
    mcl_exchange_ping(&probe, connection);
    mcl_pool_lock(node->pool);
    return give_back(node, &probe);
}

static void on_cleanup_reply(mcl_exchange *exchange, const mcl_text_reply *reply, mcl_bytes raw)
{
    mcl_cleanup_take_reply(exchange->context, exchange, reply, raw);
    if (mcl_cleanup_is_done(exchange->context))
        exchange->finished = true;
}

/* A write that touches one of the keys meanwhile turns its record back from SCRUBBING to STALE, so
 * the records that are still SCRUBBING at the end are the ones that have been dealt with. */
static bool clean_batch(mcl_member *node)
{
    mcl_cleanup cleanup = {0};
    mcl_exchange exchange = {.handler = on_cleanup_reply, .context = &cleanup};
    if (!borrow(node, &exchange.connection))
        return false;

    mcl_buffer *out = &exchange.connection->output;
    mcl_journal_record **records = node->ledger.first;
    uint64_t flush = mcl_guard_owed_flush(node);
    if (flush)
        mcl_cleanup_write_flush(&cleanup, out);
    while (records[MCL_RECORD_SCRUBBING]) /* left by a batch that failed */
        mcl_record_set_state(records[MCL_RECORD_SCRUBBING], MCL_RECORD_STALE);
    for (int i = 0; i < DELETES_PER_BATCH && records[MCL_RECORD_STALE]; i++) {
        mcl_cleanup_write_delete(&cleanup, out, mcl_record_key(records[MCL_RECORD_STALE]));
        mcl_record_set_state(records[MCL_RECORD_STALE], MCL_RECORD_SCRUBBING);
    }
    mcl_cleanup_write_end(&cleanup, out);
    exchange.finished = mcl_cleanup_is_done(&cleanup);

    mcl_pool_unlock(node->pool);
    mcl_exchange_run(&exchange);
    mcl_pool_lock(node->pool);
    if (exchange.status == MCL_OK) {
        mcl_guard_flushed(node, flush);
        mcl_journal_drop_all(&node->pool->journal, &node->ledger, MCL_RECORD_SCRUBBING);
    } else if (cleanup.awaits_flush && exchange.status == MCL_UNAVAILABLE) {
        mcl_exchange_fail(&exchange, MCL_UNAVAILABLE, "it closed the connection on flush_all");
    }
    return give_back(node, &exchange);
}

static size_t stale_count(const mcl_member *node)
{
    return node->ledger.count[MCL_RECORD_STALE] + node->ledger.count[MCL_RECORD_SCRUBBING];
}

/* Writers may add work as fast as it is done, so this stops after about as much as there was. */
static bool clean(mcl_member *node)
{
    for (size_t left = stale_count(node) / DELETES_PER_BATCH + 2; left > 0; left--) {
        if (!stale_count(node) && !mcl_guard_owed_flush(node))
            break;
        if (node->pool->stopping || node->state == MCL_HEALTH_DOWN || !clean_batch(node))
            return false;
    }
    return true;
}

static void clean_serving_nodes(mcl_pool *pool, const mcl_member *returning)
{
    mcl_guard_retire_copies(pool, returning);
    for (mcl_member *node = pool->nodes; node; node = node->next) {
        if (node->state == MCL_HEALTH_UP && node->index >= 0)
            clean(node);
    }
}

static void await_late_writes(mcl_member *node, bool patient)
{
    mcl_member_reap_abandoned(node, patient ? node->pool->options.io_timeout_ms : 0);
    mcl_guard_resolve_doubts(node);
}

static bool prepare_to_serve(mcl_member *node)
{
    mcl_pool *pool = node->pool;
    await_late_writes(node, true);
    if (node->untracked_doubt)
        return false;
    mcl_member_set_state(node, MCL_HEALTH_RECOVERING);
    mcl_pool_unlock(pool);
    mcl_pool_report_changes(pool);
    mcl_pool_lock(pool);

    if (pool->options.failback == MCL_FAILBACK_FLUSH || node->untracked)
        mcl_guard_demand_flush(node);
    if (!clean(node))
        return false;
    mcl_guard_routes_changed(pool); /* so that untracked stand-ins are flushed beforehand too */
    clean_serving_nodes(pool, node);
    return node->state == MCL_HEALTH_RECOVERING;
}

void mcl_recovery_try(mcl_member *node)
{
    if (answers_probe(node) && prepare_to_serve(node)) {
        mcl_member_set_state(node, MCL_HEALTH_UP);
        clean_serving_nodes(node->pool, node); /* of what was written during the clean-up */
    } else {
        mcl_member_back_off(node);
        mcl_member_set_state(node, MCL_HEALTH_DOWN);
    }
}

void mcl_recovery_tidy(mcl_pool *pool, bool patient)
{
    for (mcl_member *node = pool->nodes; node; node = node->next)
        await_late_writes(node, patient && node->state == MCL_HEALTH_UP);
    clean_serving_nodes(pool, NULL);
}
