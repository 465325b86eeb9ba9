/* A snapshot of a cluster's nodes, for code that must call the cluster about each of them. */
#ifndef MCL_CONTROL_NODES_H
#define MCL_CONTROL_NODES_H

#include <mclab/cluster.h>

#include "common/buffer.h"

typedef struct control_nodes {
    size_t count;
    const mcl_node_info *nodes; /* in order of their numbers */
    const char *servers;        /* "host:port,host:port", or "" if there are none */
    mcl_buffer node_memory, server_memory;
} control_nodes;

/* Release *out with control_nodes_free(), even after a failure, which leaves it empty. */
mcl_status control_nodes_read(mcl_cluster *cluster, control_nodes *out, mcl_error *error);
void control_nodes_free(control_nodes *nodes);

#endif
