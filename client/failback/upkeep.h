/* The work that is kept off the request path: probes, clean-up, and the number of connections.
 * Each pool has a thread for it, so that one pool's dead nodes do not delay another's. Callers
 * hold no lock. */
#ifndef MCL_CLIENT_UPKEEP_H
#define MCL_CLIENT_UPKEEP_H

#include "client/failback/policy.h"

/* Does what is due, on this thread. With `probe_all`, no probe waits for its time. */
void mcl_upkeep_run(mcl_router *router, bool probe_all);

/* Opens the initial connections. A node that refuses them starts out down. */
void mcl_upkeep_open_initial(mcl_router *router);

/* Starts the thread, unless upkeep is manual. Fails with MCL_SYSTEM_ERROR. */
mcl_status mcl_upkeep_start(mcl_router *router, mcl_error *error);
void mcl_upkeep_stop(mcl_router *router);

/* What a client knows dies with it, so before it is closed it tries once more to clean the nodes
 * that need it. The thread must have stopped. Nothing is sent if no node does. */
void mcl_upkeep_finish(mcl_router *router, int64_t deadline_ms);

#endif
