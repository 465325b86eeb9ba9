/* Adding and removing nodes. A new layout is built without the pool's lock, then swapped in. */
#include <stdlib.h>

#include "client/failback/guard.h"
#include "client/pool/lending.h"
#include "common/error.h"

enum {
    LAYOUTS_KEPT = 16
};

void mcl_layout_destroy(mcl_layout *layout)
{
    while (layout) {
        mcl_layout *older = layout->older;
        mcl_placement_destroy(layout->placement);
        mcl_server_list_destroy(layout->servers);
        free(layout);
        layout = older;
    }
}

/* Takes over `servers`, even if it fails. */
static mcl_status build(mcl_pool *pool, mcl_server_list *servers, mcl_layout **out,
                        mcl_error *error)
{
    size_t count = mcl_server_list_count(servers);
    mcl_layout *layout = calloc(1, sizeof *layout + count * (sizeof(mcl_member *) + sizeof(bool)));
    if (!layout) {
        mcl_server_list_destroy(servers);
        return mcl_fail(error, MCL_NO_MEMORY, "no memory for the nodes");
    }
    layout->servers = servers;
    layout->count = count;
    layout->down = (bool *)&layout->nodes[count];

    mcl_status status =
        mcl_placement_create(pool->options.placement, servers, &layout->placement, error);
    for (size_t i = 0; i < count && status == MCL_OK; i++) {
        layout->nodes[i] = mcl_pool_node_for(pool, mcl_server_list_at(servers, i));
        if (!layout->nodes[i])
            status = mcl_fail(error, MCL_NO_MEMORY, "no memory for a node");
    }
    if (status == MCL_OK)
        *out = layout;
    else
        mcl_layout_destroy(layout);
    return status;
}

void mcl_pool_refresh_layout(mcl_pool *pool)
{
    mcl_layout *layout = pool->layout;
    for (mcl_member *node = pool->nodes; node; node = node->next)
        node->index = -1;
    pool->down_count = 0;
    for (size_t i = 0; i < layout->count; i++) {
        layout->nodes[i]->index = (int)i;
        layout->down[i] = layout->nodes[i]->state != MCL_HEALTH_UP;
        pool->down_count += layout->down[i];
    }
}

/* Unlinks, and returns, an old layout if there is one too many. Even a layout that this client
 * never wrote to tells where others have left values; but forgetting it costs no flush, so such a
 * one goes before the oldest does. */
static mcl_layout *prune(mcl_pool *pool)
{
    mcl_layout **victim = NULL;
    int kept = 0;
    for (mcl_layout **link = &pool->layout->older; *link; link = &(*link)->older, kept++) {
        if (!victim || (*victim)->written)
            victim = link;
    }
    if (kept <= LAYOUTS_KEPT)
        return NULL;
    mcl_layout *pruned = *victim;
    mcl_guard_forget_layout(pruned);
    *victim = pruned->older;
    pruned->older = NULL;
    return pruned;
}

static mcl_status change_to(mcl_pool *pool, mcl_server_list *servers, mcl_error *error)
{
    mcl_layout *layout = NULL;
    mcl_status status = build(pool, servers, &layout, error);
    if (!layout)
        return status;

    mcl_pool_lock(pool);
    mcl_layout *old = layout->older = pool->layout;
    layout->number = old ? old->number + 1 : 0;
    pool->layout = layout;
    mcl_pool_refresh_layout(pool);
    for (size_t i = 0; old && i < old->count; i++) {
        if (old->nodes[i]->index < 0) {
            mcl_member_disconnect(old->nodes[i]);
            mcl_guard_node_removed(old->nodes[i]);
        }
    }
    mcl_guard_routes_changed(pool);
    mcl_layout *pruned = prune(pool);
    mcl_pool_unlock(pool);
    mcl_layout_destroy(pruned);
    return MCL_OK;
}

mcl_status mcl_pool_add_nodes(mcl_pool *pool, const char *servers, mcl_error *error)
{
    pthread_mutex_lock(&pool->layout_lock);
    mcl_server_list *list = NULL;
    mcl_bytes text = mcl_bytes_of(servers);
    mcl_status status = pool->layout
                            ? mcl_server_list_with(pool->layout->servers, text, &list, error)
                            : mcl_server_list_parse(text, &list, error);
    if (status == MCL_OK)
        status = change_to(pool, list, error);
    pthread_mutex_unlock(&pool->layout_lock);
    return status;
}

mcl_status mcl_pool_remove_node(mcl_pool *pool, const char *name, mcl_error *error)
{
    pthread_mutex_lock(&pool->layout_lock);
    mcl_server_list *list = NULL;
    int index = mcl_server_list_find(pool->layout->servers, name);
    mcl_status status =
        index < 0
            ? mcl_fail(error, MCL_INVALID, "pool '%.60s' has no node '%.100s'", pool->name, name)
            : mcl_server_list_without(pool->layout->servers, (size_t)index, &list, error);
    if (status == MCL_OK)
        status = change_to(pool, list, error);
    pthread_mutex_unlock(&pool->layout_lock);
    return status;
}

mcl_member *mcl_pool_find_node(mcl_pool *pool, const char *name)
{
    mcl_pool_lock(pool);
    int index = mcl_server_list_find(pool->layout->servers, name);
    mcl_member *node = index < 0 ? NULL : pool->layout->nodes[index];
    mcl_pool_unlock(pool);
    return node;
}
