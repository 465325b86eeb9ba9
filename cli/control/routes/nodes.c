/* Routes that describe nodes and do things to them. */
#include "cli/control/routes/handlers.h"

enum {
    REPLY_MAX = 2 * 1024 * 1024
};

static bool list_node(void *context, const mcl_node_info *node)
{
    const cli_listing *nodes = context;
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
    json_t *entry = cli_push(nodes->call, nodes->array,
                             json_pack("{s:i,s:s,s:s,s:s?,s:I}", "id", (int)node->id, "address",
                                       node->address, "state", mcl_node_state_name(node->state),
                                       "upstream", node->upstream[0] ? node->upstream : NULL,
                                       "skew_ms", (json_int_t)node->skew_ms));
    for (size_t i = 0; i < MCL_COUNT(counts); i++)
        cli_put_count(nodes->call, entry, counts[i].name, counts[i].value);
    return true;
}

mcl_status cli_put_nodes(cli_call *call, uint32_t node)
{
    cli_listing nodes = cli_list(call, "nodes");
    if (node == MCL_EVERY_NODE)
        return mcl_cluster_visit_nodes(call->cluster, list_node, &nodes, call->error);
    mcl_node_info info = {.size = sizeof info};
    mcl_status status = mcl_cluster_get_node(call->cluster, node, &info, call->error);
    if (status == MCL_OK)
        list_node(&nodes, &info);
    return status;
}

mcl_status cli_handle_add_node(cli_call *call)
{
    uint32_t node;
    mcl_status status = mcl_cluster_add_node(call->cluster, &node, call->error);
    return status == MCL_OK ? cli_put_nodes(call, node) : status;
}

mcl_status cli_handle_action(cli_call *call)
{
    mcl_action action;
    mcl_status status = mcl_action_parse(call->route->verb, &action, call->error);
    if (status == MCL_OK)
        status = mcl_cluster_act(call->cluster, cli_node(call), action, call->error);
    return status == MCL_OK ? cli_put_nodes(call, cli_node(call)) : status;
}

mcl_status cli_handle_skew(cli_call *call)
{
    mcl_status status = mcl_cluster_skew(call->cluster, cli_node(call),
                                         cli_duration_ms(call, "seconds", 0), call->error);
    return status == MCL_OK ? cli_put_nodes(call, cli_node(call)) : status;
}

mcl_status cli_handle_next_cas(cli_call *call)
{
    uint64_t cas = strtoull(cli_text(call, "cas"), NULL, 10);
    return mcl_cluster_set_next_cas(call->cluster, cli_node(call), cas, call->error);
}

mcl_status cli_handle_send(cli_call *call)
{
    char *reply = malloc(REPLY_MAX);
    if (!reply)
        return MCL_NO_MEMORY;
    size_t size = 0;
    mcl_bytes request = cli_bytes(call, "request");
    mcl_status status = mcl_cluster_command(call->cluster, cli_node(call), request.data,
                                            request.size, reply, REPLY_MAX, &size, call->error);
    cli_put_bytes(call, call->reply, "reply", (mcl_bytes){reply, size});
    cli_put(call, call->reply, "truncated", json_boolean(status == MCL_TOO_LARGE));
    free(reply);
    return status == MCL_TOO_LARGE ? MCL_OK : status;
}
