/* The naive policy does what the classic clients do. Keys go back to a node as soon as it answers
 * again, and find there whatever it held before the outage. */
#include "client/failback/policy.h"

static mcl_routing locate(mcl_router *router, mcl_route *route, bool writes)
{
    (void)writes;
    mcl_route_by_health(&router->pool, route);
    return MCL_ROUTE_SEND;
}

const mcl_policy mcl_naive_policy = {.locate = locate};
