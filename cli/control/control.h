/* Serves a cluster's control API and its dashboard over HTTP. */
#ifndef MCL_CLI_CONTROL_CONTROL_H
#define MCL_CLI_CONTROL_CONTROL_H

#include <stdint.h>

#include <mclab/cluster.h>

enum {
    CLI_CONTROL_PORT = 11200 /* where a plain `mclab up` listens */
};

typedef struct cli_control cli_control;

/* Zero selects the default. */
typedef struct cli_control_options {
    const char *listen;      /* a numeric address [127.0.0.1] */
    uint16_t port;           /* [a free port] */
    const char *allow_hosts; /* more names for the Host header, comma-separated [none] */
} cli_control_options;

/* It is listening on return, on its own threads. `options` may be NULL; its strings and `cluster`
 * must outlive *out. Fails with MCL_INVALID, MCL_ADDRESS_IN_USE, MCL_NO_MEMORY or
 * MCL_SYSTEM_ERROR, leaving *out NULL. */
mcl_status cli_control_start(mcl_cluster *cluster, const cli_control_options *options,
                             cli_control **out, mcl_error *error);

/* Such as "http://127.0.0.1:11200". */
const char *cli_control_url(const cli_control *control);

/* Ends the requests that are waiting, and joins the threads. NULL is ignored. */
void cli_control_stop(cli_control *control);

#endif
