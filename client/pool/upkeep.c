#include "client/pool/upkeep.h"

#include "client/failback/recovery.h"
#include "client/pool/health.h"
#include "client/pool/lending.h"
#include "common/error.h"
#include "common/monotonic.h"
#include "common/thread.h"

/* INT64_MAX if the node needs no probe. */
static int64_t ms_until_probe(const mcl_member *node)
{
    const mcl_pool *pool = node->pool;
    if (node->state != MCL_HEALTH_DOWN || node->index < 0 || pool->options.no_failback)
        return INT64_MAX;
    int64_t left_ms = node->next_probe_ms - mcl_clock_now_ms(pool->clock);
    return left_ms > node->backoff_ms ? 0 : left_ms; /* the clock has been set back */
}

void mcl_upkeep_run(mcl_pool *pool, bool probe_all)
{
    pthread_mutex_lock(&pool->upkeep_lock);
    mcl_pool_lock(pool);
    for (mcl_member *node = pool->nodes; node && !pool->stopping; node = node->next) {
        bool is_down = node->state == MCL_HEALTH_DOWN && node->index >= 0;
        if (is_down && (probe_all || ms_until_probe(node) <= 0))
            mcl_recovery_try(node);
    }
    mcl_recovery_tidy(pool, probe_all);
    for (mcl_member *node = pool->nodes; node && !pool->stopping; node = node->next) {
        mcl_member_close_idle(node);
        mcl_member_top_up(node, pool->options.min_connections);
    }
    mcl_pool_unlock(pool);
    mcl_pool_report_changes(pool);
    pthread_mutex_unlock(&pool->upkeep_lock);
}

void mcl_upkeep_open_initial(mcl_pool *pool)
{
    mcl_pool_lock(pool);
    for (mcl_member *node = pool->nodes; node; node = node->next)
        mcl_member_top_up(node, pool->options.initial_connections);
    mcl_pool_unlock(pool);
}

/* Returns when the interval is over, a probe is due, or the pool stops. */
static void rest(mcl_pool *pool)
{
    int64_t deadline_ms = mcl_monotonic_ms() + pool->options.upkeep_interval_ms;
    while (!pool->stopping) {
        int64_t now_ms = mcl_monotonic_ms();
        for (const mcl_member *node = pool->nodes; node; node = node->next) {
            int64_t left_ms = ms_until_probe(node);
            if (left_ms < deadline_ms - now_ms)
                deadline_ms = now_ms + MCL_MAX(left_ms, 0) + 1;
        }
        if (!mcl_pool_wait(pool, &pool->wake_thread, deadline_ms))
            return;
    }
}

static void *run_thread(void *argument)
{
    mcl_pool *pool = argument;
    for (;;) {
        mcl_pool_lock(pool);
        rest(pool);
        bool stopping = pool->stopping;
        mcl_pool_unlock(pool);
        if (stopping)
            return NULL;
        mcl_upkeep_run(pool, false);
    }
}

mcl_status mcl_upkeep_start(mcl_pool *pool, mcl_error *error)
{
    if (pool->options.manual_upkeep)
        return MCL_OK;
    pool->has_thread = mcl_thread_start(&pool->thread, run_thread, pool) == 0;
    return pool->has_thread ? MCL_OK
                            : mcl_fail(error, MCL_SYSTEM_ERROR, "cannot start the upkeep thread");
}

void mcl_upkeep_stop(mcl_pool *pool)
{
    if (!pool->has_thread)
        return;
    mcl_pool_lock(pool);
    pool->stopping = true;
    pthread_cond_signal(&pool->wake_thread);
    mcl_pool_unlock(pool);
    pthread_join(pool->thread, NULL);
    pool->has_thread = false;
}
