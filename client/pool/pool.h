/* A pool's life: its start, its end, and its second life in a child process. */
#ifndef MCL_CLIENT_POOL_H
#define MCL_CLIENT_POOL_H

#include "client/pool/state.h"

/* Sets up a zeroed pool. Call mcl_pool_free() even if it fails. */
mcl_status mcl_pool_init(mcl_pool *pool, const mcl_client_options *resolved, mcl_pool_user user,
                         mcl_error *error);
void mcl_pool_free(mcl_pool *pool);

/* Makes the pool the child's own. No other thread may be using it. Returns whether a thread of the
 * parent held the lock, and so may have left a list half linked. */
bool mcl_pool_adopt_after_fork(mcl_pool *pool);

#endif
