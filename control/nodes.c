#include "control/nodes.h"

#include "common/error.h"

static bool note(void *context, const mcl_node_info *node)
{
    control_nodes *nodes = context;
    mcl_buffer_append(&nodes->node_memory, (mcl_bytes){(const char *)node, sizeof *node});
    mcl_buffer_printf(&nodes->server_memory, "%s%s", nodes->count ? "," : "", node->address);
    nodes->count++;
    return true;
}

mcl_status control_nodes_read(mcl_cluster *cluster, control_nodes *out, mcl_error *error)
{
    *out = (control_nodes){0};
    mcl_status status = mcl_cluster_visit_nodes(cluster, note, out, error);
    if (out->node_memory.failed || out->server_memory.failed)
        status = mcl_fail(error, MCL_NO_MEMORY, "out of memory");
    if (status != MCL_OK)
        control_nodes_free(out);
    out->nodes = (const mcl_node_info *)out->node_memory.memory;
    out->servers = mcl_buffer_bytes(&out->server_memory).data;
    return status;
}

void control_nodes_free(control_nodes *nodes)
{
    mcl_buffer_free(&nodes->node_memory);
    mcl_buffer_free(&nodes->server_memory);
    *nodes = (control_nodes){.servers = ""};
}
