/* A small application that uses the cluster through mclab's client, so that the dashboard has
 * something to show. It touches only keys that start with "demo:". Any thread may call these. */
#ifndef MCL_CLI_CONTROL_WORKLOAD_H
#define MCL_CLI_CONTROL_WORKLOAD_H

#include <mclab/cluster.h>

typedef struct cli_workload cli_workload;

typedef struct cli_workload_options {
    const char *placement; /* NULL for the default */
    const char *failback;  /* NULL for naive, which has the anomalies to show */
    uint32_t rate;         /* requests a second */
    bool fill;             /* also write large values under ever new keys */
} cli_workload_options;

/* One that is not running; NULL if memory ran out. */
cli_workload *cli_workload_create(void);

/* Stops it first. NULL is ignored. */
void cli_workload_destroy(cli_workload *workload);

/* Runs it on a thread of its own, in place of any earlier run. Fails with MCL_INVALID, which leaves
 * that run going, or with MCL_NO_MEMORY or MCL_SYSTEM_ERROR. */
mcl_status cli_workload_start(cli_workload *workload, mcl_cluster *cluster,
                              const cli_workload_options *options, mcl_error *error);

/* It has sent its last request on return. */
void cli_workload_stop(cli_workload *workload);

/* If it is running, fills in *options, with static names. */
bool cli_workload_running(cli_workload *workload, cli_workload_options *options);

#endif
