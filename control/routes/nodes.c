/* Routes that describe nodes and do things to them. */
#include "control/routes/handlers.h"

enum {
    REPLY_MAX = 2 * 1024 * 1024
};

static bool list_node(void *context, const mcl_node_info *node)
{
    const control_listing *nodes = context;
    const struct {
        const char *name;
        uint64_t value;
    } counts[] = {{"incarnation", node->incarnation},
                  {"connections", node->connections},
                  {"total_connections", node->total_connections},
                  {"bytes_read", node->bytes_read},
                  {"bytes_written", node->bytes_written},
                  {"items", node->items},
                  {"item_bytes", node->item_bytes},
                  {"pages", node->pages},
                  {"memory_mb", node->memory_mb},
                  {"hits", node->hits},
                  {"misses", node->misses},
                  {"stores", node->stores},
                  {"deletes", node->deletes},
                  {"evictions", node->evictions},
                  {"reclaimed", node->reclaimed}};
    json_t *entry = control_push(nodes->call, nodes->array,
                             json_pack("{s:i,s:s,s:s,s:s?,s:I}", "id", (int)node->id, "address",
                                       node->address, "state", mcl_node_state_name(node->state),
                                       "upstream", node->upstream[0] ? node->upstream : NULL,
                                       "skew_ms", (json_int_t)node->skew_ms));
    for (size_t i = 0; i < MCL_COUNT(counts); i++)
        control_put_count(nodes->call, entry, counts[i].name, counts[i].value);
    return true;
}

mcl_status control_put_nodes(control_call *call, uint32_t node)
{
    control_listing nodes = control_list(call, "nodes");
    if (node == MCL_EVERY_NODE)
        return mcl_cluster_visit_nodes(call->cluster, list_node, &nodes, call->error);
    mcl_node_info info = {.size = sizeof info};
    mcl_status status = mcl_cluster_get_node(call->cluster, node, &info, call->error);
    if (status == MCL_OK)
        list_node(&nodes, &info);
    return status;
}

mcl_status control_handle_add_node(control_call *call)
{
    uint32_t node;
    mcl_status status = mcl_cluster_add_node(call->cluster, &node, call->error);
    return status == MCL_OK ? control_put_nodes(call, node) : status;
}

mcl_status control_handle_action(control_call *call)
{
    mcl_action action;
    mcl_status status = mcl_action_parse(call->route->verb, &action, call->error);
    if (status == MCL_OK)
        status = mcl_cluster_act(call->cluster, control_node(call), action, call->error);
    return status == MCL_OK ? control_put_nodes(call, control_node(call)) : status;
}

mcl_status control_handle_skew(control_call *call)
{
    mcl_status status = mcl_cluster_skew(call->cluster, control_node(call),
                                         control_duration_ms(call, "seconds", 0), call->error);
    return status == MCL_OK ? control_put_nodes(call, control_node(call)) : status;
}

mcl_status control_handle_next_cas(control_call *call)
{
    uint64_t cas = strtoull(control_text(call, "cas"), NULL, 10);
    return mcl_cluster_set_next_cas(call->cluster, control_node(call), cas, call->error);
}

mcl_status control_handle_send(control_call *call)
{
    char *reply = malloc(REPLY_MAX);
    if (!reply)
        return MCL_NO_MEMORY;
    size_t size = 0;
    mcl_bytes request = control_bytes(call, "request");
    mcl_status status = mcl_cluster_command(call->cluster, control_node(call), request.data,
                                            request.size, reply, REPLY_MAX, &size, call->error);
    control_put_bytes(call, call->reply, "reply", (mcl_bytes){reply, size});
    control_put(call, call->reply, "truncated", json_boolean(status == MCL_TOO_LARGE));
    free(reply);
    return status == MCL_TOO_LARGE ? MCL_OK : status;
}
