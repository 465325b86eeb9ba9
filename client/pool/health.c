#include "client/pool/health.h"

#include <stdio.h>

#include "client/failback/guard.h"
#include "client/pool/lending.h"

/* A node's status with its own copy of the strings that may change, to be shown without the lock.
 */
typedef struct snapshot {
    mcl_node_status status;
    char alias[256];
    char cause[sizeof((mcl_member *)0)->cause];
} snapshot;

enum {
    /* Changes are dropped if a callback that never returns lets this many pile up. */
    UNREPORTED_MAX = 4 * MCL_SERVER_LIST_MAX
};

static void take_snapshot(const mcl_member *node, snapshot *out)
{
    const mcl_pool *pool = node->pool;
    const size_t *records = node->ledger.count;
    bool awaits_probe = node->state == MCL_HEALTH_DOWN && !pool->options.no_failback;
    *out = (snapshot){.status = {
                          .pool = pool->name,
                          .address = node->address,
                          .state = node->state,
                          .outages = node->outages,
                          .stale_keys = records[MCL_RECORD_STALE] + records[MCL_RECORD_SCRUBBING] +
                                        records[MCL_RECORD_IN_DOUBT],
                          .stand_in_keys = records[MCL_RECORD_COPY],
                          .next_probe_ms = awaits_probe ? node->next_probe_ms : 0,
                      }};
    for (const mcl_channel *each = node->connections; each; each = each->next) {
        out->status.open_connections++;
        out->status.idle_connections += !each->lent;
    }
    if (node->state != MCL_HEALTH_UP)
        memcpy(out->cause, node->cause, sizeof out->cause);
    const mcl_server_entry *entry = mcl_server_list_at(pool->layout->servers, (size_t)node->index);
    out->status.weight = entry->weight;
    snprintf(out->alias, sizeof out->alias, "%s", entry->alias ? entry->alias : "");
}

/* Lets go of the lock for the length of the call. */
static void show(mcl_pool *pool, snapshot *node, mcl_health_visitor *visitor, void *context)
{
    node->status.alias = *node->alias ? node->alias : NULL;
    node->status.cause = node->cause;
    mcl_pool_unlock(pool);
    visitor(context, &node->status);
    mcl_pool_lock(pool);
}

static void queue_change(const mcl_member *node)
{
    mcl_pool *pool = node->pool;
    if (!pool->options.on_state_change || node->index < 0 ||
        mcl_buffer_size(&pool->changes) >= UNREPORTED_MAX * sizeof(snapshot))
        return;
    snapshot change;
    take_snapshot(node, &change);
    mcl_buffer_append(&pool->changes, (mcl_bytes){(const char *)&change, sizeof change});
}

void mcl_pool_report_changes(mcl_pool *pool)
{
    if (!pool->options.on_state_change)
        return;
    mcl_pool_lock(pool);
    if (!pool->reporting) {
        pool->reporting = true;
        while (mcl_buffer_size(&pool->changes)) {
            snapshot change;
            memcpy(&change, mcl_buffer_bytes(&pool->changes).data, sizeof change);
            mcl_buffer_consume(&pool->changes, sizeof change);
            show(pool, &change, pool->options.on_state_change,
                 pool->options.on_state_change_context);
        }
        mcl_buffer_free(&pool->changes);
        pool->reporting = false;
    }
    mcl_pool_unlock(pool);
}

void mcl_pool_visit_nodes(mcl_pool *pool, mcl_health_visitor *visitor, void *context)
{
    mcl_pool_lock(pool);
    for (size_t i = 0; i < pool->layout->count; i++) {
        snapshot node;
        take_snapshot(pool->layout->nodes[i], &node);
        show(pool, &node, visitor, context);
    }
    mcl_pool_unlock(pool);
}

void mcl_member_set_state(mcl_member *node, mcl_health state)
{
    if (node->state == state)
        return;
    bool keys_move = node->state == MCL_HEALTH_UP || state == MCL_HEALTH_UP;
    node->state = state;
    if (keys_move) {
        mcl_pool_refresh_layout(node->pool);
        mcl_guard_routes_changed(node->pool);
    }
    queue_change(node);
}

void mcl_member_back_off(mcl_member *node)
{
    const mcl_client_options *options = &node->pool->options;
    node->backoff_ms = node->backoff_ms ? MCL_MIN(2 * node->backoff_ms, options->retry_max_ms)
                                        : options->retry_min_ms;
    node->next_probe_ms = mcl_clock_now_ms(node->pool->clock) + node->backoff_ms;
}

void mcl_member_mark_down(mcl_member *node, const char *cause)
{
    snprintf(node->cause, sizeof node->cause, "%.*s", (int)sizeof node->cause - 1, cause);
    mcl_member_disconnect(node);
    if (node->state == MCL_HEALTH_UP) {
        node->outages++;
        node->backoff_ms = 0;
        mcl_member_back_off(node);
        pthread_cond_signal(&node->pool->wake_thread);
    }
    mcl_member_set_state(node, MCL_HEALTH_DOWN);
}
