/* Freezing, advancing and skewing time. */
#include <inttypes.h>
#include <stdio.h>

#include "common/error.h"
#include "harness/cluster/cluster.h"

#define CENTURY_MS (INT64_C(100) * 366 * 24 * 60 * 60 * 1000)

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
    mcl_cluster_set_clocks(cluster);
    mcl_cluster_note(cluster, MCL_EVERY_NODE,
                     (mcl_note){.kind = MCL_RECORD_CLOCK, .name = frozen ? "freeze" : "unfreeze"});
    return mcl_cluster_leave(cluster, MCL_OK);
}

static mcl_status advance(mcl_cluster *cluster, int64_t delta_ms, mcl_error *error)
{
    if (delta_ms < 0)
        return mcl_fail(error, MCL_INVALID, "the clock only goes forward: skew a node to go back");
    mcl_status status = mcl_cluster_advance_clocks(cluster, delta_ms, error);
    if (status == MCL_OK)
        note_amount(cluster, MCL_EVERY_NODE, "advance", delta_ms);
    return status;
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
        return mcl_clock_out_of_range(error);
    int64_t before_ms = atomic_exchange(&cluster->skew_ms[node], skew_ms);
    if (!mcl_node_set_clock(cluster->nodes[node])) {
        cluster->skew_ms[node] = before_ms;
        return mcl_clock_out_of_range(error);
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
