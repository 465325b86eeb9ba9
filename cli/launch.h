/* What `mclab up` and `mclab run` share: their options, and a cluster with its control API. */
#ifndef MCL_CLI_LAUNCH_H
#define MCL_CLI_LAUNCH_H

#include <stdio.h>

#include "cli/args.h"
#include "control/control.h"
#include "control/nodes.h"

enum {
    CLI_LAUNCH_OPTIONS = 12
};

typedef struct cli_launch {
    const char *command; /* for messages */
    uint64_t nodes, port, control_port, memory_mb, seed, history_mb;
    const char *listen, *allow_hosts, *upstream, *export_path;
    bool frozen, json;

    /* While it runs. */
    mcl_cluster *cluster;
    control_server *control;
    control_nodes members; /* those at the start */
    FILE *export;
} cli_launch;

/* Sets the defaults, with node 0 on `port`, and writes the options that change them. */
void cli_launch_prepare(cli_launch *launch, const char *command, uint16_t port,
                        cli_option options[CLI_LAUNCH_OPTIONS]);

/* Returns an exit code, having said what went wrong. With --json it prints the addresses. Threads
 * start here, so block signals first. */
int cli_launch_start(cli_launch *launch);

/* Call it even after a failed start. Returns `code`, or a failure if the export went wrong. */
int cli_launch_stop(cli_launch *launch, int code);

#endif
