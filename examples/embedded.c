/* A failover test in one program: a cluster, a client, a partition, and the checker's verdict.
 *
 *     cc embedded.c $(pkg-config --cflags --libs mclab) */
#include <stdio.h>
#include <stdlib.h>

#include <mclab/client_nodes.h>
#include <mclab/cluster.h>

static mcl_error error;

static void must(mcl_status status)
{
    if (status != MCL_OK) {
        fprintf(stderr, "%s: %s\n", mcl_status_name(status), error.message);
        exit(EXIT_FAILURE);
    }
}

static mcl_client *connect_to(mcl_cluster *cluster, mcl_failback failback)
{
    mcl_node_info first = {.size = sizeof first}, second = {.size = sizeof second};
    must(mcl_cluster_get_node(cluster, 0, &first, &error));
    must(mcl_cluster_get_node(cluster, 1, &second, &error));
    char servers[2 * sizeof first.address];
    snprintf(servers, sizeof servers, "%s,%s", first.address, second.address);

    mcl_client_options options = {.size = sizeof options, .servers = servers, .failback = failback};
    mcl_client *client;
    must(mcl_client_create(&options, &client, &error));
    return client;
}

/* Changes a price while its node is away, and returns how many anomalies followed. */
static size_t write_during_an_outage(mcl_cluster *cluster, mcl_failback failback)
{
    mcl_client *client = connect_to(cluster, failback);
    mcl_bytes key = mcl_text("price");
    must(mcl_client_set(client, key, mcl_text("10"), NULL, &error));

    uint32_t owner;
    size_t holders;
    must(mcl_cluster_holders(cluster, key.data, key.size, &owner, 1, &holders, &error));
    must(mcl_cluster_act(cluster, owner, MCL_ACTION_PARTITION, &error));
    must(mcl_client_set(client, key, mcl_text("12"), NULL, &error));
    must(mcl_cluster_act(cluster, owner, MCL_ACTION_HEAL, &error));
    must(mcl_client_recover(client, &error));

    mcl_value value;
    mcl_status status = mcl_client_get(client, key, NULL, &value, &error);
    if (status != MCL_MISS)
        must(status);
    printf("%s failback reads %s\n", mcl_failback_name(failback),
           status == MCL_OK ? value.data : "a miss");
    mcl_value_release(&value);
    mcl_client_destroy(client);

    mcl_report *report;
    must(mcl_history_check(mcl_cluster_history(cluster), &report, &error));
    size_t anomalies = report->count;
    for (size_t i = 0; i < anomalies; i++)
        printf("  %s: %s\n", report->items[i]->kind, report->items[i]->explanation);
    mcl_report_free(report);
    return anomalies;
}

int main(void)
{
    mcl_cluster_options options = {.size = sizeof options, .nodes = 2};
    mcl_cluster *cluster;
    must(mcl_cluster_start(&options, &cluster, &error));

    size_t naive = write_during_an_outage(cluster, MCL_FAILBACK_NAIVE);
    must(mcl_cluster_reset(cluster, &error));
    size_t replay = write_during_an_outage(cluster, MCL_FAILBACK_REPLAY);

    mcl_cluster_stop(cluster);
    return naive == 1 && replay == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
