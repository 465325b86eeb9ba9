/* Calls one route of a running cluster's control API. */
#ifndef MCL_CLI_CTL_REMOTE_H
#define MCL_CLI_CTL_REMOTE_H

#include "control/api.h"
#include "control/json.h"
#include "control/route.h"

/* `address` is a URL or host:port, and `arguments` are as control/arguments.h leaves them.
 * Any answer is a success, and gives `status` and `body` in *response; the caller frees that body
 * in every case. Fails with MCL_UNAVAILABLE or MCL_NO_MEMORY. */
mcl_status cli_remote_call(const char *address, const control_route *route, const json_t *arguments,
                           control_response *response, mcl_error *error);

#endif
