/* A pool's life: its creation, its end, and its second life in a child process. */
#include "client/pool/pool.h"

#include <stdlib.h>
#include <strings.h>
#include <unistd.h>

#include "client/failback/guard.h"
#include "client/pool/lending.h"
#include "client/pool/upkeep.h"
#include "common/error.h"
#include "common/monotonic.h"
#include "common/thread.h"

bool mcl_pool_wait(mcl_pool *pool, pthread_cond_t *condition, int64_t deadline_ms)
{
    return mcl_condition_wait(condition, &pool->lock, deadline_ms * MCL_NS_PER_MS);
}

static void init_locks(mcl_pool *pool)
{
    pthread_mutex_init(&pool->lock, NULL);
    pthread_mutex_init(&pool->layout_lock, NULL);
    pthread_mutex_init(&pool->upkeep_lock, NULL);
    mcl_condition_init(&pool->wake_thread);
}

static void seed(mcl_pool *pool)
{
    mcl_random mixer = {(uintptr_t)pool ^ (uint64_t)getpid() << 40};
    pool->random.state = mcl_random_next(&mixer) ^ (uint64_t)mcl_monotonic_ns();
}

static void destroy_node(mcl_member *node)
{
    mcl_member_close_all(node, mcl_channel_close);
    for (int state = 0; state < MCL_RECORD_STATES; state++)
        mcl_journal_drop_all(&node->pool->journal, &node->ledger, state);
    pthread_cond_destroy(&node->available);
    free(node->address);
    free(node->host);
    free(node);
}

static mcl_member *create_node(mcl_pool *pool, const mcl_server_entry *entry)
{
    mcl_member *node = malloc(sizeof *node);
    if (!node)
        return NULL;
    *node = (mcl_member){.pool = pool,
                         .address = strdup(entry->address),
                         .host = strdup(entry->host),
                         .port = entry->port,
                         .id = mcl_random_next(&pool->random) | 1,
                         .index = -1};
    mcl_condition_init(&node->available);
    if (node->address && node->host)
        return node;
    destroy_node(node);
    return NULL;
}

mcl_member *mcl_pool_node_for(mcl_pool *pool, const mcl_server_entry *entry)
{
    mcl_pool_lock(pool);
    mcl_member **link = &pool->nodes;
    while (*link && strcasecmp((*link)->address, entry->address) != 0)
        link = &(*link)->next;
    if (!*link)
        *link = create_node(pool, entry);
    mcl_member *node = *link;
    mcl_pool_unlock(pool);
    return node;
}

static mcl_status set_up(mcl_pool *pool, mcl_error *error)
{
    mcl_client_options *options = &pool->options;
    pool->name = strdup(options->name);
    if (!pool->name || (!options->clock && mcl_clock_create(&pool->own_clock) != MCL_OK))
        return mcl_fail(error, MCL_NO_MEMORY, "no memory for a pool");
    pool->clock = options->clock ? options->clock : pool->own_clock;

    mcl_status status = mcl_pool_add_nodes(pool, options->servers, error);
    if (status != MCL_OK)
        return status;
    pool->places_original_key = mcl_placement_uses_original_key(pool->layout->placement);
    options->name = pool->name;
    options->placement = mcl_placement_name(pool->layout->placement);
    options->servers = options->namespaces = NULL;
    return MCL_OK;
}

mcl_status mcl_pool_create(const mcl_client_options *resolved, mcl_pool **out, mcl_error *error)
{
    *out = NULL;
    mcl_pool *pool = calloc(1, sizeof *pool);
    if (!pool)
        return mcl_fail(error, MCL_NO_MEMORY, "no memory for a pool");
    pool->options = *resolved;
    init_locks(pool);
    seed(pool);
    pool->journal.seed = mcl_random_next(&pool->random);

    mcl_status status = set_up(pool, error);
    if (status == MCL_OK)
        *out = pool;
    else
        mcl_pool_destroy(pool);
    return status;
}

void mcl_pool_destroy(mcl_pool *pool)
{
    mcl_upkeep_stop(pool);
    for (mcl_member *node = pool->nodes, *next; node; node = next) {
        next = node->next;
        destroy_node(node);
    }
    mcl_layout_destroy(pool->layout);
    mcl_buffer_free(&pool->changes);
    pthread_cond_destroy(&pool->wake_thread);
    pthread_mutex_destroy(&pool->upkeep_lock);
    pthread_mutex_destroy(&pool->layout_lock);
    pthread_mutex_destroy(&pool->lock);
    mcl_clock_destroy(pool->own_clock);
    free(pool->name);
    free(pool);
}

void mcl_pool_adopt_after_fork(mcl_pool *pool)
{
    /* If a thread of the parent held the lock, any list may be half linked. Then the child starts
     * new lists, and never touches the old ones. */
    bool torn = pthread_mutex_trylock(&pool->lock) != 0;
    if (!torn)
        mcl_pool_unlock(pool);
    init_locks(pool);
    seed(pool);
    pool->has_thread = pool->reporting = false;
    if (torn) {
        pool->changes = (mcl_buffer){0};
        mcl_guard_abandon_journal(pool);
    }
    for (mcl_member *node = pool->nodes; node; node = node->next) {
        if (torn)
            node->connections = node->abandoned = NULL;
        mcl_member_close_all(node, mcl_channel_disown);
        mcl_condition_init(&node->available);
        node->token_waiters = 0;
        if (node->state == MCL_HEALTH_RECOVERING)
            node->state = MCL_HEALTH_DOWN;
    }
    mcl_pool_refresh_layout(pool);
    mcl_guard_routes_changed(pool);
}
