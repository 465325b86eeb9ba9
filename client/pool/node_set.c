#include "client/pool/node_set.h"

#include <stdlib.h>
#include <strings.h>

#include "client/config/address.h"
#include "client/pool/connections.h"
#include "common/error.h"

void mcl_pool_node_destroy(mcl_pool_node *node)
{
    mcl_channel_close_list(node->connections.oldest, mcl_channel_close);
    pthread_cond_destroy(&node->connections.available);
    free(node->user_data);
    free(node->address);
    free(node->host);
    free(node);
}

static mcl_pool_node *create_node(mcl_pool *pool, const mcl_server_entry *entry)
{
    mcl_pool_node *node = malloc(sizeof *node);
    if (!node)
        return NULL;
    *node = (mcl_pool_node){.pool = pool,
                            .address = strdup(entry->address),
                            .host = strdup(entry->host),
                            .port = entry->port,
                            .id = mcl_random_next(&pool->random) | 1,
                            .index = -1,
                            .user_data = calloc(1, MCL_MAX(pool->user.node_data_size, 1))};
    mcl_condition_init(&node->connections.available);
    if (node->address && node->host && node->user_data)
        return node;
    mcl_pool_node_destroy(node);
    return NULL;
}

/* Makes the node if the pool has never had it. NULL if there is no memory. */
static mcl_pool_node *node_for(mcl_pool *pool, const mcl_server_entry *entry)
{
    mcl_pool_lock(pool);
    mcl_pool_node **link = &pool->nodes;
    while (*link && strcasecmp((*link)->address, entry->address) != 0)
        link = &(*link)->next;
    if (!*link)
        *link = create_node(pool, entry);
    mcl_pool_node *node = *link;
    mcl_pool_unlock(pool);
    return node;
}

void mcl_node_set_destroy(mcl_node_set *set)
{
    if (!set)
        return;
    mcl_placement_destroy(set->placement);
    mcl_server_list_destroy(set->servers);
    free(set);
}

/* Takes over `servers`, even if it fails. */
static mcl_status build(mcl_pool *pool, mcl_server_list *servers, mcl_node_set **out,
                        mcl_error *error)
{
    size_t count = mcl_server_list_count(servers);
    mcl_node_set *set = calloc(1, sizeof *set + count * (sizeof(mcl_pool_node *) + sizeof(bool)));
    if (!set) {
        mcl_server_list_destroy(servers);
        return mcl_fail(error, MCL_NO_MEMORY, "no memory for the nodes");
    }
    set->servers = servers;
    set->count = count;
    set->down = (bool *)&set->nodes[count];

    mcl_status status =
        mcl_placement_create(pool->options.placement, servers, &set->placement, error);
    for (size_t i = 0; i < count && status == MCL_OK; i++) {
        set->nodes[i] = node_for(pool, mcl_server_list_at(servers, i));
        if (!set->nodes[i])
            status = mcl_fail(error, MCL_NO_MEMORY, "no memory for a node");
    }
    if (status == MCL_OK)
        *out = set;
    else
        mcl_node_set_destroy(set);
    return status;
}

mcl_status mcl_node_set_with(mcl_pool *pool, const char *servers, mcl_node_set **out,
                             mcl_error *error)
{
    mcl_server_list *list = NULL;
    mcl_bytes text = mcl_bytes_of(servers);
    mcl_status status = pool->set ? mcl_server_list_with(pool->set->servers, text, &list, error)
                                  : mcl_server_list_parse(text, &list, error);
    return status == MCL_OK ? build(pool, list, out, error) : status;
}

mcl_status mcl_node_set_without(mcl_pool *pool, const char *name, mcl_node_set **out,
                                mcl_error *error)
{
    int index = mcl_server_list_find(pool->set->servers, name);
    if (index < 0)
        return mcl_fail(error, MCL_INVALID, "pool '%.60s' has no node '%.100s'", pool->name, name);
    mcl_server_list *list = NULL;
    mcl_status status = mcl_server_list_without(pool->set->servers, (size_t)index, &list, error);
    return status == MCL_OK ? build(pool, list, out, error) : status;
}

void mcl_node_set_refresh(mcl_pool *pool)
{
    mcl_node_set *set = pool->set;
    for (mcl_pool_node *node = pool->nodes; node; node = node->next)
        node->index = -1;
    pool->down_count = 0;
    for (size_t i = 0; i < set->count; i++) {
        set->nodes[i]->index = (int)i;
        set->down[i] = set->nodes[i]->health.state != MCL_HEALTH_UP;
        pool->down_count += set->down[i];
    }
    pool->epoch++;
}

mcl_node_set *mcl_node_set_install(mcl_pool *pool, mcl_node_set *set)
{
    mcl_node_set *old = pool->set;
    pool->set = set;
    mcl_node_set_refresh(pool);
    for (size_t i = 0; i < old->count; i++) {
        if (old->nodes[i]->index < 0)
            mcl_pool_node_disconnect(old->nodes[i]);
    }
    return old;
}

bool mcl_node_sets_equal(const mcl_node_set *one, const mcl_node_set *other)
{
    bool equal = one->count == other->count;
    for (size_t i = 0; equal && i < one->count; i++) {
        const mcl_server_entry *ours = mcl_server_list_at(one->servers, i);
        const mcl_server_entry *theirs = mcl_server_list_at(other->servers, i);
        equal = one->nodes[i] == other->nodes[i] && ours->weight == theirs->weight &&
                !strcmp(mcl_hashed_name(ours), mcl_hashed_name(theirs));
    }
    return equal;
}

mcl_pool_node *mcl_pool_find_node(mcl_pool *pool, const char *name)
{
    mcl_pool_lock(pool);
    int index = mcl_server_list_find(pool->set->servers, name);
    mcl_pool_node *node = index < 0 ? NULL : pool->set->nodes[index];
    mcl_pool_unlock(pool);
    return node;
}
