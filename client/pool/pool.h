/* A pool: some nodes, a placement over them, and all that the client knows about both.
 *
 * One lock guards everything here that changes. It is never held during I/O or a callback, so a
 * node that hangs delays only the requests that were sent to it. */
#ifndef MCL_CLIENT_POOL_H
#define MCL_CLIENT_POOL_H

#include <pthread.h>

#include <mclab/placement.h>

#include "client/failback/journal.h"
#include "client/net/channel.h"
#include "common/random.h"

typedef struct mcl_pool mcl_pool;

/* A node lives as long as its pool, even after it is removed, so a pointer to it is always safe. */
typedef struct mcl_member {
    struct mcl_member *next;
    mcl_pool *pool;
    char *address, *host;
    uint16_t port;
    uint64_t id; /* random, so that no other client's tokens match */
    int index;   /* in the layout; -1 once removed */

    /* health.c */
    mcl_health state;
    uint64_t outages;
    int64_t next_probe_ms, backoff_ms;
    char cause[120];

    /* lending.c */
    mcl_channel *connections; /* oldest first */
    mcl_channel *abandoned;   /* each carries a write that was never answered */
    uint32_t open;            /* `connections`, and those being established */
    uint32_t token_waiters;
    uint64_t last_serial;
    pthread_cond_t available;

    /* guard.c */
    mcl_ledger ledger;
    uint64_t flushes_wanted, flushes_done;
    uint64_t flushed_in_layout;
    bool untracked;       /* the journal had no room for one of its records */
    bool untracked_doubt; /* nor memory for a write that may still land */
} mcl_member;

/* The nodes at one time. Adding or removing one starts a new layout. */
typedef struct mcl_layout {
    struct mcl_layout *older; /* kept to tell where keys used to live */
    uint64_t number;
    bool written; /* to */
    mcl_server_list *servers;
    mcl_placement *placement;
    size_t count;
    bool *down; /* for each node: it is not up */
    mcl_member *nodes[];
} mcl_layout;

struct mcl_pool {
    /* These never change. The options' strings are gone, but for `name` and `placement`. */
    mcl_client_options options;
    char *name;
    mcl_clock *own_clock;
    const mcl_clock *clock;
    bool places_original_key;

    pthread_mutex_t lock;
    mcl_member *nodes; /* all that it has ever had */
    mcl_layout *layout;
    size_t down_count;
    uint64_t epoch; /* moves on whenever a key may have changed nodes */
    mcl_journal journal;
    mcl_random random;
    mcl_buffer changes; /* of state, not yet reported */
    bool reporting;

    /* Taken before `lock`. */
    pthread_mutex_t layout_lock; /* one change of layout at a time */
    pthread_mutex_t upkeep_lock; /* one round of upkeep at a time */

    pthread_t thread;
    pthread_cond_t wake_thread;
    bool has_thread, stopping;
};

/* What a key is placed by. */
typedef struct mcl_placing {
    mcl_bytes key;
    const int64_t *hash_code; /* or NULL */
} mcl_placing;

/* pool.c */

mcl_status mcl_pool_create(const mcl_client_options *resolved, mcl_pool **out, mcl_error *error);
void mcl_pool_destroy(mcl_pool *pool);

/* Makes the pool the child's own. No other thread may be using it. */
void mcl_pool_adopt_after_fork(mcl_pool *pool);

/* The node for this entry, made if the pool has never had it. NULL if there is no memory. Takes
 * the lock. */
mcl_member *mcl_pool_node_for(mcl_pool *pool, const mcl_server_entry *entry);

/* Waits on one of the pool's conditions, until a monotonic time. False if that has come. */
bool mcl_pool_wait(mcl_pool *pool, pthread_cond_t *condition, int64_t deadline_ms);

static inline void mcl_pool_lock(mcl_pool *pool)
{
    pthread_mutex_lock(&pool->lock);
}

static inline void mcl_pool_unlock(mcl_pool *pool)
{
    pthread_mutex_unlock(&pool->lock);
}

/* layout.c. The first three take the lock; callers of the rest hold it. */

/* Also makes the first layout. */
mcl_status mcl_pool_add_nodes(mcl_pool *pool, const char *servers, mcl_error *error);
mcl_status mcl_pool_remove_node(mcl_pool *pool, const char *name, mcl_error *error);

/* By alias or address; or NULL. */
mcl_member *mcl_pool_find_node(mcl_pool *pool, const char *name);

/* Brings the layout's `down` and the nodes' `index` up to date. */
void mcl_pool_refresh_layout(mcl_pool *pool);

/* Frees the older ones too. */
void mcl_layout_destroy(mcl_layout *layout);

/* An index into layout->nodes; -1 if all are down. */
static inline int mcl_layout_index(const mcl_layout *layout, const mcl_placing *placing,
                                   const bool *down)
{
    if (placing->hash_code)
        return mcl_placement_pick_hashed(layout->placement, *placing->hash_code, placing->key,
                                         down);
    return mcl_placement_pick(layout->placement, placing->key, down);
}

/* The key's node while all are up. */
static inline mcl_member *mcl_layout_home(const mcl_layout *layout, const mcl_placing *placing)
{
    return layout->nodes[mcl_layout_index(layout, placing, NULL)];
}

/* NULL if all are down. */
static inline mcl_member *mcl_layout_pick(const mcl_layout *layout, const mcl_placing *placing,
                                          const bool *down)
{
    int index = mcl_layout_index(layout, placing, down);
    return index < 0 ? NULL : layout->nodes[index];
}

#endif
