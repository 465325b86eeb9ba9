/* Weighted rendezvous hashing. Every node draws a number from the key and its own name, and the
 * highest draw takes the key:
 *
 *     key "k"     node 0: 0.31     node 1: 0.87 (owner)     node 2: 0.55 (stand-in)
 *
 * A draw does not depend on the other nodes. So when one leaves, only its keys move, each to its
 * runner-up, and the order of the list does not matter. */
#include <math.h>

#include "client/placement/scheme.h"
#include "common/random.h"

/* Between 0 and 1, and never either. */
static double draw(const mcl_placed_node *node, int64_t hash)
{
    mcl_random random = {node->identity ^ (uint64_t)hash};
    return ((double)(mcl_random_next(&random) >> 12) + 0.5) * 0x1p-52;
}

int mcl_rendezvous_locate(const mcl_placement *placement, int64_t hash, mcl_bytes key,
                          const bool *down)
{
    (void)key;
    int best = -1;
    double best_score = 0;
    for (int i = 0; i < placement->count; i++) {
        if (!mcl_is_up(down, i))
            continue;
        /* -ln(draw) / weight is the time of a random event that happens `weight` times as often,
         * so a node comes first in proportion to its weight. Equal weights keep the draws' order.
         */
        double score = draw(&placement->nodes[i], hash);
        if (!placement->equal_weights)
            score = placement->nodes[i].weight / -log(score);
        if (score > best_score) {
            best = i;
            best_score = score;
        }
    }
    return best;
}
