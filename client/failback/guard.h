/* Chooses the node for a key, and keeps the promise: no read finds a value older than this
 * client's last acknowledged write.
 *
 * The promise rests on one invariant, which says nothing about outages or placements. If a node
 * may hold an outdated value of a key, then at least one of these is so:
 *
 *   1. the journal has a STALE, SCRUBBING or IN_DOUBT record for that key and node;
 *   2. the node has a flush pending;
 *   3. the node is `untracked`, which becomes a pending flush before any key changes nodes;
 *   4. the node was the key's home in an older layout, which shows when the key next goes there.
 *
 * A request to such a node is preceded, on its own connection, by the delete or flush that is
 * owed. Upkeep usually gets there first (recovery.c), but nothing depends on that, so no request
 * ever waits for a change of state. A key IN_DOUBT cannot be cleaned yet, and avoids the node.
 *
 * A write is recorded before it is sent. If routes changed while it was on its way, it is recorded
 * again before it is acknowledged.
 *
 * Under the naive policy nothing is recorded. Callers hold the pool's lock. */
#ifndef MCL_CLIENT_GUARD_H
#define MCL_CLIENT_GUARD_H

#include "client/pool/pool.h"

typedef struct mcl_route {
    mcl_bytes key; /* as it is sent */
    mcl_placing placing;

    mcl_member *home;
    mcl_member *node; /* NULL if none can take the key */
    bool scrub;       /* delete the key there first */
} mcl_route;

/* Sets `home` and `node`, and changes nothing else. */
void mcl_guard_locate(mcl_pool *pool, mcl_route *route);

/* A request is about to go to route->node. Sets `scrub`. */
void mcl_guard_begin(mcl_pool *pool, mcl_route *route, bool writes);

/* It was answered. `epoch` is the pool's from before it began. */
void mcl_guard_end(mcl_pool *pool, const mcl_route *route, bool writes, uint64_t epoch);

/* A write was sent and not answered. The caller abandons its connection. */
void mcl_guard_doubt(mcl_pool *pool, const mcl_route *route);

/* A write found no node. The program meant the old value to go, so it will, if there is room. */
void mcl_guard_refuse(mcl_pool *pool, const mcl_route *route);

static inline bool mcl_guard_is_active(const mcl_pool *pool)
{
    return pool->options.failback != MCL_FAILBACK_NAIVE;
}

/* The number of the flush that the node owes, or 0; and reporting that it was done. */
static inline uint64_t mcl_guard_owed_flush(const mcl_member *node)
{
    return node->flushes_wanted > node->flushes_done ? node->flushes_wanted : 0;
}

static inline void mcl_guard_flushed(mcl_member *node, uint64_t flush)
{
    node->flushes_done = MCL_MAX(node->flushes_done, flush);
}

/* The node must be emptied before it serves another request. */
void mcl_guard_demand_flush(mcl_member *node);

/* Must be called whenever a key may have changed nodes. */
void mcl_guard_routes_changed(mcl_pool *pool);

/* Once the node has no abandoned connection, its keys in doubt become merely stale. */
void mcl_guard_resolve_doubts(mcl_member *node);

/* Marks stale the stand-in copies that are of no more use, now that `returning` (which may be
 * NULL) is about to serve. */
void mcl_guard_retire_copies(mcl_pool *pool, const mcl_member *returning);

void mcl_guard_node_removed(mcl_member *node);
void mcl_guard_forget_layout(const mcl_layout *layout);

/* Starts a new journal without reading the old one, which fork() has torn. */
void mcl_guard_abandon_journal(mcl_pool *pool);

#endif
