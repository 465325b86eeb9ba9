/* The control API without its transport: a request in, a response out.
 *
 *   http.c  ->  api.c    ->  arguments.c  ->  a handler in routes/
 *   sockets     routing      validation       the cluster
 */
#ifndef MCL_CLI_CONTROL_API_H
#define MCL_CLI_CONTROL_API_H

#include <mclab/cluster.h>

#include "common/buffer.h"

enum {
    CLI_BODY_MAX = 4 * 1024 * 1024 /* room for the largest default item, in hex */
};

/* A header of every response, by which `mclab ctl` knows whom it has reached. */
#define CLI_VERSION_HEADER "Mclab-Version"

typedef struct cli_api cli_api;

typedef struct cli_request {
    const char *method;
    mcl_bytes path;
    mcl_bytes query; /* after the question mark, still percent-encoded */
    mcl_bytes body;
    bool (*abandoned)(void *context); /* optional: whether the sender has gone away */
    void *context;
} cli_request;

typedef struct cli_response {
    unsigned status;
    const char *media_type;
    char allow[32];  /* with status 405: the methods that the path has */
    mcl_buffer body; /* the receiver frees it */
} cli_response;

/* `cluster` must outlive the result, which is NULL if memory ran out. */
cli_api *cli_api_create(mcl_cluster *cluster);

/* Always fills in *response. Any number of threads may call it at once. */
void cli_api_handle(cli_api *api, const cli_request *request, cli_response *response);

/* From now on nothing waits: requests that do, or would, get a 503. */
void cli_api_stop_waiting(cli_api *api);

/* No request may be running. NULL is ignored. */
void cli_api_destroy(cli_api *api);

/* Fills in *response with {"error": message}. */
__attribute__((format(printf, 3, 4))) void cli_refuse(cli_response *response, unsigned status,
                                                      const char *format, ...);

#endif
