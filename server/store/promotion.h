/* Decides whether a hit moves its item in the LRU at once. This is tuning: a reader may skip it.
 *
 * memcached moves a COLD item to WARM on the hit that makes it active. The move costs several cache
 * misses, and when reads are spread evenly over more items than WARM holds, most hits ask for one.
 * Making them all doubles the processor time of such a read, or worse. So each move adds to a debt
 * that hits pay off, and a worker that is deep in debt skips the move. The item stays marked, and
 * goes to WARM when it reaches the end of COLD. */
#ifndef MCL_STORE_PROMOTION_H
#define MCL_STORE_PROMOTION_H

#include "server/store/state.h"

enum {
    MCL_PROMOTION_COST = 1024, /* in hits */
    MCL_PROMOTION_DEBT_MAX = 4096 * MCL_PROMOTION_COST,
};

/* Asked for each hit, before the item is marked. The caller holds the item's bucket. */
static inline bool mcl_hit_moves_item(mcl_worker *worker, const mcl_item *item)
{
    if (!MCL_PEEK(worker->store->segmented))
        return true;
    worker->promotion_debt -= worker->promotion_debt != 0;
    return worker->promotion_debt + MCL_PROMOTION_COST <= MCL_PROMOTION_DEBT_MAX &&
           mcl_item_marked(item, MCL_ITEM_FETCHED) && MCL_PEEK(item->segment) == MCL_SEGMENT_COLD;
}

/* The caller holds the write lock too. */
static inline void mcl_move_hit_item(mcl_worker *worker, mcl_item *item)
{
    mcl_lru_bump(worker, item);
    if (worker->store->tuning.segmented)
        worker->promotion_debt += MCL_PROMOTION_COST;
}

#endif
