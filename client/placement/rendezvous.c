/* Weighted rendezvous hashing. Every node draws a number from the key and its own name, and the
 * highest draw takes the key:
 *
 *     key "k"     node 0: 0.31     node 1: 0.87 (owner)     node 2: 0.55 (stand-in)
 *
 * A draw does not depend on the other nodes. So when one leaves, only its keys move, each to its
 * runner-up, and the order of the list does not matter. */
#include <math.h>

#include "client/placement/scheme.h"
#include "common/bytes.h"
#include "common/random.h"

enum {
    INDEX_BITS = 12,
    INDEX_MASK = (1 << INDEX_BITS) - 1,
};

_Static_assert(MCL_SERVER_LIST_MAX < (int)INDEX_MASK, "a node's index fits below its draw");

/* Of 52 bits. */
static uint64_t draw(const mcl_placed_node *node, int64_t hash)
{
    mcl_random random = {node->identity ^ (uint64_t)hash};
    return mcl_random_next(&random) >> INDEX_BITS;
}

/* With the draw as a fraction, -ln(draw) / weight is the time of a random event that happens
 * `weight` times as often, so a node comes first in proportion to its weight. */
static int best_by_weight(const mcl_placement *placement, int64_t hash, const bool *down)
{
    int best = -1;
    double best_score = 0;
    for (int i = 0; i < placement->count; i++) {
        if (!mcl_is_up(down, i))
            continue;
        double fraction = ((double)draw(&placement->nodes[i], hash) + 0.5) * 0x1p-52;
        double score = placement->nodes[i].weight / -log(fraction);
        if (score > best_score) {
            best = i;
            best_score = score;
        }
    }
    return best;
}

/* Each draw carries its node's index, counted down so that the first node wins a tie. The maximum
 * then names the winner, and takes no branch that the processor would have to guess. */
static int best_of_equals(const mcl_placement *placement, int64_t hash, const bool *down)
{
    uint64_t best = 0;
    for (int i = 0; i < placement->count; i++) {
        uint64_t entry =
            draw(&placement->nodes[i], hash) << INDEX_BITS | (uint64_t)(INDEX_MASK - i);
        if (mcl_is_up(down, i))
            best = MCL_MAX(best, entry);
    }
    return best ? INDEX_MASK - (int)(best & INDEX_MASK) : -1;
}

int mcl_rendezvous_locate(const mcl_placement *placement, int64_t hash, mcl_bytes key,
                          const bool *down)
{
    (void)key;
    return placement->equal_weights ? best_of_equals(placement, hash, down)
                                    : best_by_weight(placement, hash, down);
}
