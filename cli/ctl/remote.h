/* Calls one route of a running cluster's control API. */
#ifndef MCL_CLI_CTL_REMOTE_H
#define MCL_CLI_CTL_REMOTE_H

#include "cli/control/api.h"
#include "cli/control/json.h"
#include "cli/control/route.h"

/* `address` is a URL or host:port, and `arguments` are as cli/control/arguments.h leaves them.
 * Any answer is a success, and gives `status` and `body` in *response; the caller frees that body
 * in every case. Fails with MCL_UNAVAILABLE or MCL_NO_MEMORY. */
mcl_status cli_remote_call(const char *address, const cli_route *route, const json_t *arguments,
                           cli_response *response, mcl_error *error);

#endif
