/* The work that is kept off the request path: probes, clean-up, and the number of connections.
 * Each pool has a thread for it, so that one pool's dead nodes do not delay another's. Callers
 * hold no lock. */
#ifndef MCL_CLIENT_UPKEEP_H
#define MCL_CLIENT_UPKEEP_H

#include "client/pool/pool.h"

/* Does one round on this thread. With `probe_all`, no probe waits for its time. */
void mcl_upkeep_run(mcl_pool *pool, bool probe_all);

/* Opens the initial connections. A node that refuses them starts out down. */
void mcl_upkeep_open_initial(mcl_pool *pool);

/* Starts the thread, unless upkeep is manual. Fails with MCL_SYSTEM_ERROR. */
mcl_status mcl_upkeep_start(mcl_pool *pool, mcl_error *error);
void mcl_upkeep_stop(mcl_pool *pool);

#endif
