/* Keeps the clocks in step: the cluster's, each node's, which shows the same plus its skew, and
 * the clients'. */
#include "common/error.h"
#include "harness/cluster/cluster.h"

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

bool mcl_cluster_set_clocks(mcl_cluster *cluster)
{
    bool in_range = true;
    for (uint32_t id = 0; id < cluster->node_count; id++)
        in_range &= mcl_node_set_clock(cluster->nodes[id]);
    return in_range;
}

/* The present is the clients', whose clock cannot go back: they send long expiry times as dates. */
void mcl_cluster_rewind(mcl_cluster *cluster)
{
    uv_timeval64_t real;
    uv_gettimeofday(&real);
    int64_t now_ms = real.tv_sec * 1000 + real.tv_usec / 1000;
    if (cluster->client_clock)
        now_ms += mcl_client_clock_ahead_ms(cluster->client_clock);

    /* Items expire on whole seconds. From a whole second, the same advances always cross the same
     * ones. */
    set_time(cluster->clock, cluster->frozen, cluster->frozen ? now_ms - now_ms % 1000 : now_ms);
    for (uint32_t id = 0; id < cluster->node_count; id++)
        cluster->skew_ms[id] = 0;
    mcl_cluster_set_clocks(cluster);
}

mcl_status mcl_clock_out_of_range(mcl_error *error)
{
    return mcl_fail(error, MCL_INVALID, "clocks must stay within the years 1971 to 2100");
}

mcl_status mcl_cluster_advance_clocks(mcl_cluster *cluster, int64_t delta_ms, mcl_error *error)
{
    if (mcl_clock_advance(cluster->clock, delta_ms) != MCL_OK)
        return mcl_clock_out_of_range(error);
    mcl_status status = mcl_cluster_set_clocks(cluster) ? MCL_OK : mcl_clock_out_of_range(error);
    if (status == MCL_OK && cluster->client_clock)
        status = mcl_client_clock_advance(cluster->client_clock, delta_ms, error);
    if (status != MCL_OK) {
        mcl_clock_advance(cluster->clock, -delta_ms);
        mcl_cluster_set_clocks(cluster);
    }
    return status;
}
