/* Sets of nodes: making them, changing from one to the next, and placing a key in one. */
#ifndef MCL_CLIENT_NODE_SET_H
#define MCL_CLIENT_NODE_SET_H

#include "client/pool/state.h"

/* These make a set from the pool's present one, if it has any, without changing that. They take
 * the lock, and only briefly. The caller must allow one change of set at a time. */
mcl_status mcl_node_set_with(mcl_pool *pool, const char *servers, mcl_node_set **out,
                             mcl_error *error);
mcl_status mcl_node_set_without(mcl_pool *pool, const char *name, mcl_node_set **out,
                                mcl_error *error);

/* NULL is ignored. */
void mcl_node_set_destroy(mcl_node_set *set);
void mcl_pool_node_destroy(mcl_pool_node *node);

/* By alias or address; or NULL. Takes the lock. */
mcl_pool_node *mcl_pool_find_node(mcl_pool *pool, const char *name);

/* Callers of the rest hold the lock. */

/* Makes `set` the pool's, and hands over the one before. */
mcl_node_set *mcl_node_set_install(mcl_pool *pool, mcl_node_set *set);

/* Brings the set's `down`, the nodes' `index` and the pool's `epoch` up to date. */
void mcl_node_set_refresh(mcl_pool *pool);

/* Whether the two place every key alike. */
bool mcl_node_sets_equal(const mcl_node_set *one, const mcl_node_set *other);

/* What a key is placed by. */
typedef struct mcl_placing {
    mcl_bytes key;
    const int64_t *hash_code; /* or NULL */
} mcl_placing;

/* The key's node, leaving out those flagged in `down`; NULL if all are. With `down` NULL this is
 * the key's own node, its home. */
static inline mcl_pool_node *mcl_node_set_pick(const mcl_node_set *set, const mcl_placing *placing,
                                               const bool *down)
{
    int index = placing->hash_code ? mcl_placement_pick_hashed(set->placement, *placing->hash_code,
                                                               placing->key, down)
                                   : mcl_placement_pick(set->placement, placing->key, down);
    return down && index < 0 ? NULL : set->nodes[index];
}

#endif
