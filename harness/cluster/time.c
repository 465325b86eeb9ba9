/* The cluster's clock, and for each node a clock that shows the same plus its skew. */
#include <inttypes.h>
#include <stdio.h>

#include "common/error.h"
#include "harness/cluster/cluster.h"

#define CENTURY_MS (INT64_C(100) * 366 * 24 * 60 * 60 * 1000)

static bool set_time(mcl_clock *clock, bool frozen, int64_t now_ms)
{
    mcl_clock_freeze(clock, frozen);
    return mcl_clock_advance(clock, now_ms - mcl_clock_now_ms(clock)) == MCL_OK;
}

static int64_t time_at(const mcl_cluster *cluster, uint32_t node)
{
    return mcl_clock_now_ms(cluster->clock) + (node < MCL_NODES_MAX ? cluster->skew_ms[node] : 0);
}

uint32_t mcl_cluster_node_time(void *context, int32_t node)
{
    return (uint32_t)(time_at(context, (uint32_t)node) / 1000);
}

bool mcl_node_set_clock(mcl_node *node)
{
    const mcl_cluster *cluster = node->cluster;
    return set_time(node->clock, mcl_clock_is_frozen(cluster->clock),
                    time_at(cluster, node->link.node));
}

static bool set_clocks(mcl_cluster *cluster)
{
    bool in_range = true;
    for (uint32_t id = 0; id < cluster->node_count; id++)
        in_range &= mcl_node_set_clock(cluster->nodes[id]);
    return in_range;
}

/* Items expire on whole seconds. From a whole second, the same advances always cross the same
 * ones. */
void mcl_cluster_rewind(mcl_cluster *cluster)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    int64_t fraction_ms = cluster->frozen ? 0 : now.tv_nsec / MCL_NS_PER_MS;
    set_time(cluster->clock, cluster->frozen, (int64_t)now.tv_sec * 1000 + fraction_ms);
    for (uint32_t id = 0; id < cluster->node_count; id++)
        cluster->skew_ms[id] = 0;
    set_clocks(cluster);
}

static void note_amount(mcl_cluster *cluster, uint32_t node, const char *name, int64_t amount_ms)
{
    char detail[32];
    if (amount_ms % 1000)
        snprintf(detail, sizeof detail, "%" PRId64 " ms", amount_ms);
    else
        snprintf(detail, sizeof detail, "%" PRId64 " s", amount_ms / 1000);
    mcl_cluster_note(cluster, node,
                     (mcl_note){.kind = MCL_RECORD_CLOCK, .name = name, .detail = detail});
}

static mcl_status out_of_range(mcl_error *error)
{
    return mcl_fail(error, MCL_INVALID, "clocks must stay within the years 1971 to 2100");
}

static mcl_status enter_for_all(mcl_cluster *cluster, mcl_error *error)
{
    return mcl_cluster_enter_node(cluster, MCL_EVERY_NODE, MCL_ALLOW_EVERY | MCL_NEED_OWN, error);
}

mcl_status mcl_cluster_freeze(mcl_cluster *cluster, bool frozen, mcl_error *error)
{
    mcl_status status = enter_for_all(cluster, error);
    if (status != MCL_OK)
        return status;
    mcl_clock_freeze(cluster->clock, frozen);
    set_clocks(cluster);
    mcl_cluster_note(cluster, MCL_EVERY_NODE,
                     (mcl_note){.kind = MCL_RECORD_CLOCK, .name = frozen ? "freeze" : "unfreeze"});
    return mcl_cluster_leave(cluster, MCL_OK);
}

static mcl_status advance(mcl_cluster *cluster, int64_t delta_ms, mcl_error *error)
{
    if (delta_ms < 0)
        return mcl_fail(error, MCL_INVALID, "the clock only goes forward: skew a node to go back");
    if (mcl_clock_advance(cluster->clock, delta_ms) != MCL_OK)
        return out_of_range(error);
    if (!set_clocks(cluster)) {
        mcl_clock_advance(cluster->clock, -delta_ms);
        set_clocks(cluster);
        return out_of_range(error);
    }
    note_amount(cluster, MCL_EVERY_NODE, "advance", delta_ms);
    return MCL_OK;
}

mcl_status mcl_cluster_advance(mcl_cluster *cluster, int64_t delta_ms, mcl_error *error)
{
    mcl_status status = enter_for_all(cluster, error);
    return status != MCL_OK ? status
                            : mcl_cluster_leave(cluster, advance(cluster, delta_ms, error));
}

static mcl_status skew(mcl_cluster *cluster, uint32_t node, int64_t skew_ms, mcl_error *error)
{
    if (skew_ms < -2 * CENTURY_MS || skew_ms > 2 * CENTURY_MS)
        return out_of_range(error);
    int64_t before_ms = atomic_exchange(&cluster->skew_ms[node], skew_ms);
    if (!mcl_node_set_clock(cluster->nodes[node])) {
        cluster->skew_ms[node] = before_ms;
        return out_of_range(error);
    }
    note_amount(cluster, node, "skew", skew_ms);
    return MCL_OK;
}

mcl_status mcl_cluster_skew(mcl_cluster *cluster, uint32_t node, int64_t skew_ms, mcl_error *error)
{
    mcl_status status = mcl_cluster_enter_node(cluster, node, MCL_NEED_OWN, error);
    return status != MCL_OK ? status
                            : mcl_cluster_leave(cluster, skew(cluster, node, skew_ms, error));
}
