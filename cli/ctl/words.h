/* Reads the command line of `mclab ctl`. Its verbs, options and help all come from the route
 * table, so whatever the API can do, `ctl` can. */
#ifndef MCL_CLI_CTL_WORDS_H
#define MCL_CLI_CTL_WORDS_H

#include "control/json.h"
#include "control/route.h"

typedef struct cli_ctl_request {
    const control_route *route;
    json_t *arguments; /* an object, which the caller provides */
    const char *control;
    const char *history; /* a file to ask instead of a cluster */
    bool json;
} cli_ctl_request;

/* After --help or a mistake it has printed what is needed, and returns false with the exit code
 * in *code. */
bool cli_ctl_read_words(int argc, char **argv, cli_ctl_request *out, int *code);

#endif
