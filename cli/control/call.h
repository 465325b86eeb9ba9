/* One request as its handler sees it: checked arguments in, a reply out. */
#ifndef MCL_CLI_CONTROL_CALL_H
#define MCL_CLI_CONTROL_CALL_H

#include <stdatomic.h>

#include "cli/control/api.h"
#include "cli/control/json.h"
#include "cli/control/route.h"
#include "cli/control/workload.h"

struct cli_api {
    mcl_cluster *cluster;
    cli_workload *workload;
    atomic_uint waiting; /* requests inside /v1/wait */
    atomic_bool stopping;
};

/* A handler fills in `reply`, or writes to the response's body itself. If it fails, its status
 * picks the HTTP status, unless it has set one in the response. */
struct cli_call {
    cli_api *api;
    mcl_cluster *cluster;
    const cli_route *route;
    const cli_request *request;
    cli_response *response;
    json_t *arguments; /* see arguments.h */
    json_t *reply;     /* an object */
    bool no_memory;    /* some part of `reply` is missing */
    mcl_error *error;
};

/* Arguments. Those that were not given are `otherwise`, false, NULL or no bytes. */

static inline json_t *cli_argument(const cli_call *call, const char *name)
{
    return json_object_get(call->arguments, name);
}

static inline int64_t cli_integer(const cli_call *call, const char *name, int64_t otherwise)
{
    return cli_argument(call, name) ? json_integer_value(cli_argument(call, name)) : otherwise;
}

/* A real number of seconds, in milliseconds. */
static inline int64_t cli_duration_ms(const cli_call *call, const char *name, int64_t otherwise)
{
    double ms = json_real_value(cli_argument(call, name)) * 1000;
    return cli_argument(call, name) ? (int64_t)(ms < 0 ? ms - 0.5 : ms + 0.5) : otherwise;
}

static inline uint32_t cli_node(const cli_call *call)
{
    return (uint32_t)cli_integer(call, "node", MCL_EVERY_NODE);
}

static inline bool cli_flag(const cli_call *call, const char *name)
{
    return json_is_true(cli_argument(call, name));
}

static inline const char *cli_text(const cli_call *call, const char *name)
{
    return json_string_value(cli_argument(call, name));
}

static inline mcl_bytes cli_bytes(const cli_call *call, const char *name)
{
    return cli_json_string(cli_argument(call, name));
}

/* Replies. Each takes over `value` and returns it, borrowed. Any pointer may be NULL because
 * memory ran out, which is noted in the call, so a handler builds freely and never checks. */

static inline json_t *cli_put(cli_call *call, json_t *object, const char *name, json_t *value)
{
    bool failed = json_object_set_new(object, name, value) != 0;
    call->no_memory |= failed;
    return failed ? NULL : value;
}

static inline json_t *cli_push(cli_call *call, json_t *array, json_t *value)
{
    bool failed = json_array_append_new(array, value) != 0;
    call->no_memory |= failed;
    return failed ? NULL : value;
}

static inline void cli_put_count(cli_call *call, json_t *object, const char *name, uint64_t count)
{
    cli_put(call, object, name, json_integer((json_int_t)count));
}

static inline void cli_put_bytes(cli_call *call, json_t *object, const char *name, mcl_bytes bytes)
{
    json_t *same = cli_json_with_bytes(json_incref(object), name, bytes);
    call->no_memory |= !same;
    json_decref(same);
}

/* What a visitor needs to add to an array of the reply. */
typedef struct cli_listing {
    cli_call *call;
    json_t *array;
} cli_listing;

static inline cli_listing cli_list(cli_call *call, const char *name)
{
    return (cli_listing){call, cli_put(call, call->reply, name, json_array())};
}

/* Adds an empty object to the array, and returns it. */
static inline json_t *cli_list_entry(const cli_listing *listing)
{
    return cli_push(listing->call, listing->array, json_object());
}

#endif
