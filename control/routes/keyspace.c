/* How a placement would spread keys over the cluster, judged from a fixed sample of keys: with
 * every node up, and with the nodes as they are now. */
#include <mclab/placement.h>

#include "control/nodes.h"
#include "control/routes/handlers.h"

enum {
    SAMPLE_KEYS = 20000,
    SHOWN_KEYS = 600,
    RING_POINTS_MAX = 20000
};

static void put_sample(control_call *call, const control_nodes *nodes,
                       const mcl_placement *placement)
{
    bool down[MCL_NODES_MAX];
    uint32_t owned[MCL_NODES_MAX] = {0}, served[MCL_NODES_MAX] = {0}, moved = 0;
    for (size_t i = 0; i < nodes->count; i++)
        down[i] = nodes->nodes[i].state != MCL_NODE_UP;

    control_listing sample = control_list(call, "sample");
    for (int i = 0; i < SAMPLE_KEYS; i++) {
        char key[16];
        snprintf(key, sizeof key, "key:%d", i);
        int owner = mcl_placement_pick(placement, mcl_bytes_of(key), NULL);
        int server = mcl_placement_pick(placement, mcl_bytes_of(key), down);
        owned[owner]++;
        moved += server != owner;
        if (server >= 0)
            served[server]++;
        if (i < SHOWN_KEYS)
            control_push(
                call, sample.array,
                json_pack("[i,o]", (int)nodes->nodes[owner].id,
                          server < 0 ? json_null() : json_integer(nodes->nodes[server].id)));
    }

    control_listing shares = control_list(call, "shares");
    for (size_t i = 0; i < nodes->count; i++)
        control_push(call, shares.array,
                     json_pack("{s:i,s:f,s:f}", "node", (int)nodes->nodes[i].id, "owns",
                               (double)owned[i] / SAMPLE_KEYS, "serves",
                               (double)served[i] / SAMPLE_KEYS));
    control_put(call, call->reply, "moved", json_real((double)moved / SAMPLE_KEYS));
}

typedef struct ring_list {
    control_listing points;
    const control_nodes *nodes;
} ring_list;

static void list_point(void *context, uint32_t point, int node)
{
    const ring_list *ring = context;
    control_push(ring->points.call, ring->points.array,
                 json_pack("[I,i]", (json_int_t)point, (int)ring->nodes->nodes[node].id));
}

mcl_status control_handle_keyspace(control_call *call)
{
    control_nodes nodes;
    mcl_server_list *servers = NULL;
    mcl_placement *placement = NULL;
    mcl_status status = control_nodes_read(call->cluster, &nodes, call->error);
    if (status == MCL_OK)
        status = mcl_server_list_parse(mcl_bytes_of(nodes.servers), &servers, call->error);
    if (status == MCL_OK)
        status =
            mcl_placement_create(control_text(call, "placement"), servers, &placement, call->error);
    if (status == MCL_OK) {
        control_put(call, call->reply, "placement", json_string(mcl_placement_name(placement)));
        put_sample(call, &nodes, placement);
        ring_list ring = {control_list(call, "ring"), &nodes};
        if (mcl_placement_visit_ring(placement, NULL, NULL) <= RING_POINTS_MAX)
            mcl_placement_visit_ring(placement, list_point, &ring);
    }
    mcl_placement_destroy(placement);
    mcl_server_list_destroy(servers);
    control_nodes_free(&nodes);
    return status;
}
