/* Brings a node back, and pays the deletes and flushes that nodes owe before a request has to.
 *
 * Callers hold the pool's upkeep lock and its lock. The latter is let go during I/O. */
#ifndef MCL_CLIENT_RECOVERY_H
#define MCL_CLIENT_RECOVERY_H

#include "client/pool/pool.h"

/* Probes a node that is down. If it answers, it and its stand-ins are cleaned and it goes up;
 * otherwise its next probe is put off. */
void mcl_recovery_try(mcl_member *node);

/* Cleans the nodes that are up. With `patient`, it first waits for their late writes. */
void mcl_recovery_tidy(mcl_pool *pool, bool patient);

#endif
