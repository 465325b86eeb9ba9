/* The order in which a slab class gives up its items. Each class has its own.
 *
 * The flat LRU is the textbook one: a single list (COLD), and every hit moves its item to the
 * front. One scan of many keys empties it of everything useful. The segmented LRU protects items
 * that have been hit twice, which are called active:
 *
 *     new items -> HOT ---------> COLD -> evicted
 *                   |             ^  |
 *            active |             |  | active
 *                   +---> WARM ---+  |
 *                         ^  ^-------+
 *                         +-- active items go round again
 *
 * HOT and WARM are each limited to a share of the class and to an age. In those two a hit only
 * marks its item, which moves when it reaches the old end, so most reads change no list. Only a
 * repeated hit in COLD moves its item at once. TEMP, when it is on, holds short-lived items, which
 * are never moved or evicted.
 *
 * Every stored item is on exactly one list. Callers hold the store's write lock. */
#ifndef MCL_STORE_LRU_H
#define MCL_STORE_LRU_H

#include "server/store/slabs.h"

enum {
    MCL_BALANCE_STEPS = 4 /* for one request */
};

typedef struct mcl_lru_list {
    mcl_ref newest, oldest;
    uint64_t items;
} mcl_lru_list;

typedef struct mcl_lru {
    mcl_lru_list lists[MCL_SEGMENT_COUNT];
    uint64_t items, item_bytes;
} mcl_lru;

void mcl_lru_add(mcl_worker *worker, mcl_item *item);
void mcl_lru_remove(mcl_store *store, mcl_item *item);

/* Gives `copy`, a copy of a stored item in another chunk, the original's place. */
void mcl_lru_relocate(mcl_store *store, const mcl_item *copy);

/* For an item that was just used: to the front if the LRU is flat, and from COLD to WARM if it
 * is active. */
void mcl_lru_bump(mcl_worker *worker, mcl_item *item);

/* Moves up to `steps` items on from HOT and from WARM, while those are over their limits. */
void mcl_lru_balance(mcl_worker *worker, uint32_t id, int steps);

/* The item to evict from a class, or NULL if it has none that may go. */
mcl_item *mcl_lru_victim(mcl_worker *worker, uint32_t id);

/* The item at the old end of a list, or NULL; and its age, or 0. */
mcl_item *mcl_lru_oldest(const mcl_store *store, uint32_t id, mcl_segment segment);
uint32_t mcl_lru_age(const mcl_store *store, uint32_t now, uint32_t id, mcl_segment segment);

#endif
