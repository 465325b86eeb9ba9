/* What the placements have in common. Each is a scheme: a hash of the key, a way from that hash to
 * a node, and a way to go on when that node is down.
 *
 *     rendezvous.c   every node scores the key, and the best score wins
 *     ring.c         nodes own points on a circle, and a key goes to the next point
 *     buckets.c      the hash modulo the number of buckets */
#ifndef MCL_CLIENT_PLACEMENT_SCHEME_H
#define MCL_CLIENT_PLACEMENT_SCHEME_H

#include <mclab/placement.h>

#include "client/placement/hash.h"

typedef struct mcl_placed_node {
    uint64_t identity; /* a hash of its name */
    uint32_t weight;
    uint32_t buckets_end; /* its weight plus the weights of all earlier nodes */
} mcl_placed_node;

typedef struct mcl_ring_point {
    uint32_t position;
    uint16_t node;
    uint16_t digest; /* ketama: which of the node's digests it came from */
} mcl_ring_point;

/* Finds the node for a hash, or returns -1. At least one node is up. */
typedef int mcl_locate(const mcl_placement *placement, int64_t hash, mcl_bytes key,
                       const bool *down);

typedef mcl_status mcl_ring_build(mcl_placement *placement, const mcl_server_list *servers,
                                  mcl_error *error);

typedef struct mcl_scheme {
    const char *name;
    mcl_key_hash *hash;
    mcl_locate *locate;
    mcl_ring_build *build_ring; /* NULL if it has none */
} mcl_scheme;

struct mcl_placement {
    const mcl_scheme *scheme;
    mcl_ring_point *points; /* by position; where two collide, the winner comes first */
    size_t point_count;
    bool equal_weights;
    int count;
    mcl_placed_node nodes[];
};

/* NULL, and a message that lists the names, if there is none. */
const mcl_scheme *mcl_scheme_find(const char *name, mcl_error *error);

mcl_locate mcl_rendezvous_locate;
mcl_locate mcl_ketama_locate, mcl_whalin_locate, mcl_enyim_locate;
mcl_locate mcl_modulo_locate, mcl_dotnet_locate;
mcl_ring_build mcl_ketama_build, mcl_whalin_build, mcl_enyim_build;

/* The Java client's failover. While `first_choice` gives a node that is down, it places "0" + key,
 * "1" + key, and so on. The original can do that for ever; this returns -1. */
int mcl_java_failover(const mcl_placement *placement, int64_t hash, mcl_bytes key, const bool *down,
                      int (*first_choice)(const mcl_placement *placement, int64_t hash));

static inline bool mcl_is_up(const bool *down, int node)
{
    return !down || !down[node];
}

static inline uint32_t mcl_total_weight(const mcl_placement *placement)
{
    return placement->nodes[placement->count - 1].buckets_end;
}

#endif
