/* How long a second client can read stale data after a node is healed, in real time.
 *
 *     failback_window [OUTAGE_SECONDS...]
 *
 * Two clients with the default options share three nodes. One overwrites a key while its node is
 * cut off. The other is idle until the heal, so it never learns of the outage, and then reads the
 * key every millisecond until the old value is gone. Prints `outage<TAB>window`, in seconds. */
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>

#include <mclab/client.h>
#include <mclab/cluster.h>

#include "common/bytes.h"
#include "common/monotonic.h"

static void check(mcl_status status)
{
    if (status != MCL_OK) {
        fprintf(stderr, "failback_window: %s\n", mcl_status_name(status));
        exit(1);
    }
}

static mcl_client *connect_to(mcl_cluster *cluster)
{
    mcl_node_info nodes[3];
    for (uint32_t i = 0; i < MCL_COUNT(nodes); i++) {
        nodes[i].size = sizeof nodes[i];
        check(mcl_cluster_get_node(cluster, i, &nodes[i], NULL));
    }
    char servers[200];
    snprintf(servers, sizeof servers, "%s,%s,%s", nodes[0].address, nodes[1].address,
             nodes[2].address);
    mcl_client *client;
    check(mcl_client_create(
        &(mcl_client_options){.size = sizeof(mcl_client_options), .servers = servers}, &client,
        NULL));
    return client;
}

static int64_t measure_ms(int outage_ms)
{
    mcl_cluster *cluster;
    check(mcl_cluster_start(NULL, &cluster, NULL));
    mcl_client *writer = connect_to(cluster), *reader = connect_to(cluster);
    mcl_bytes key = mcl_text("k");
    uint32_t owner;
    size_t count;
    check(mcl_client_set(writer, key, mcl_text("old"), NULL, NULL));
    check(mcl_cluster_holders(cluster, key.data, key.size, &owner, 1, &count, NULL));
    check(mcl_cluster_act(cluster, owner, MCL_ACTION_PARTITION, NULL));
    check(mcl_client_set(writer, key, mcl_text("new"), NULL, NULL));
    poll(NULL, 0, outage_ms);
    check(mcl_cluster_act(cluster, owner, MCL_ACTION_HEAL, NULL));

    /* The reader asks the owner, which has the old value or none. */
    int64_t healed_ms = mcl_monotonic_ms();
    while (mcl_client_exists(reader, key, NULL, NULL) == MCL_OK)
        poll(NULL, 0, 1);
    int64_t window_ms = mcl_monotonic_ms() - healed_ms;

    mcl_client_destroy(reader);
    mcl_client_destroy(writer);
    mcl_cluster_stop(cluster);
    return window_ms;
}

int main(int argc, char **argv)
{
    static const char *const usual[] = {"0.2", "2", "10", "40"};
    const char *const *outages = argc > 1 ? (const char *const *)argv + 1 : usual;
    size_t count = argc > 1 ? (size_t)argc - 1 : MCL_COUNT(usual);
    for (size_t i = 0; i < count; i++) {
        double outage_s = strtod(outages[i], NULL);
        check(outage_s > 0 && outage_s < 3600 ? MCL_OK : MCL_INVALID);
        printf("%g\t%.2f\n", outage_s, (double)measure_ms((int)(outage_s * 1000)) / 1000);
    }
    return 0;
}
