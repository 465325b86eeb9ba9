/* A snapshot of a cluster's members, for code that must call the cluster about each of them. */
#ifndef MCL_CLI_CONTROL_MEMBERS_H
#define MCL_CLI_CONTROL_MEMBERS_H

#include <mclab/cluster.h>

#include "common/buffer.h"

typedef struct cli_members {
    size_t count;
    const mcl_node_info *nodes; /* in order of their numbers */
    const char *servers;        /* "host:port,host:port", or "" if there are none */
    mcl_buffer node_memory, server_memory;
} cli_members;

/* Release *out with cli_members_free(), even after a failure, which leaves it empty. */
mcl_status cli_members_read(mcl_cluster *cluster, cli_members *out, mcl_error *error);
void cli_members_free(cli_members *members);

#endif
