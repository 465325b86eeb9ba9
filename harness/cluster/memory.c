/* Reaching into a node's store, past its link: to look, to evict, and to preset its CAS. */
#include <inttypes.h>
#include <stdio.h>

#include "common/error.h"
#include "harness/cluster/cluster.h"

/* A node's store and its time. A killed node has no store. */
typedef struct memory {
    mcl_store *store;
    uint32_t now;
} memory;

static memory memory_of(const mcl_node *node)
{
    mcl_engine *engine = node->link.engine;
    return engine ? (memory){mcl_engine_store(engine), mcl_engine_now(engine)} : (memory){0};
}

static mcl_status enter(mcl_cluster *cluster, uint32_t node, memory *out, mcl_error *error)
{
    mcl_status status = mcl_cluster_enter_node(cluster, node, MCL_NEED_OWN, error);
    if (status != MCL_OK)
        return status;
    *out = memory_of(cluster->nodes[node]);
    if (out->store)
        mcl_store_free_flushed(out->store, out->now);
    return MCL_OK;
}

static mcl_status enter_for_key(mcl_cluster *cluster, uint32_t node, unsigned needs,
                                size_t key_size, mcl_error *error)
{
    if (key_size == 0 || key_size > MCL_KEY_MAX)
        return mcl_fail(error, MCL_BAD_KEY, "a key has 1 to %d bytes, not %zu", MCL_KEY_MAX,
                        key_size);
    return mcl_cluster_enter_node(cluster, node, MCL_NEED_OWN | needs, error);
}

/* Changing */

mcl_status mcl_cluster_set_next_cas(mcl_cluster *cluster, uint32_t node, uint64_t cas,
                                    mcl_error *error)
{
    if (cas == 0)
        return mcl_fail(error, MCL_INVALID, "CAS tokens count from 1");
    mcl_status status = mcl_cluster_enter_node(cluster, node, MCL_NEED_OWN | MCL_NEED_ALIVE, error);
    if (status != MCL_OK)
        return status;
    mcl_store_set_next_cas(memory_of(cluster->nodes[node]).store, cas);
    char detail[24];
    snprintf(detail, sizeof detail, "%" PRIu64, cas);
    mcl_cluster_note(cluster, node,
                     (mcl_note){.kind = MCL_RECORD_FAULT, .name = "next-cas", .detail = detail});
    return mcl_cluster_leave(cluster, MCL_OK);
}

mcl_status mcl_cluster_evict(mcl_cluster *cluster, uint32_t node, const char *key, size_t key_size,
                             mcl_error *error)
{
    mcl_status status = enter_for_key(cluster, node, MCL_ALLOW_EVERY, key_size, error);
    if (status != MCL_OK)
        return status;
    bool found = false;
    MCL_FOR_EACH_NODE (each, cluster, node) {
        memory at = memory_of(each);
        found |= at.store && mcl_store_evict(at.store, at.now, (mcl_bytes){key, key_size});
    }
    return mcl_cluster_leave(cluster, found ? MCL_OK : mcl_fail(error, MCL_MISS, "no such key"));
}

/* One key */

static mcl_status peek(const mcl_node *node, mcl_bytes key, mcl_item_visitor *visit, void *context)
{
    memory at = memory_of(node);
    return at.store ? mcl_store_peek(at.store, at.now, key, visit, context) : MCL_MISS;
}

mcl_status mcl_cluster_peek(mcl_cluster *cluster, uint32_t node, const char *key, size_t key_size,
                            mcl_item_visitor *visit, void *context, mcl_error *error)
{
    mcl_status status = enter_for_key(cluster, node, MCL_NEED_PRESENT, key_size, error);
    if (status != MCL_OK)
        return status;
    status = peek(cluster->nodes[node], (mcl_bytes){key, key_size}, visit, context);
    if (status != MCL_OK)
        mcl_fail(error, status, "%s", status == MCL_MISS ? "no such key" : "out of memory");
    return mcl_cluster_leave(cluster, status);
}

static bool note_if_alive(void *alive, const mcl_item_info *item)
{
    *(bool *)alive = item->dead == MCL_REASON_NONE;
    return true;
}

mcl_status mcl_cluster_holders(mcl_cluster *cluster, const char *key, size_t key_size,
                               uint32_t *nodes, size_t capacity, size_t *count, mcl_error *error)
{
    *count = 0;
    mcl_status status = enter_for_key(cluster, MCL_EVERY_NODE, MCL_ALLOW_EVERY, key_size, error);
    if (status != MCL_OK)
        return status;
    MCL_FOR_EACH_NODE (node, cluster, MCL_EVERY_NODE) {
        bool alive = false;
        if (peek(node, (mcl_bytes){key, key_size}, note_if_alive, &alive) == MCL_NO_MEMORY)
            status = mcl_fail(error, MCL_NO_MEMORY, "out of memory");
        if (alive && *count < capacity)
            nodes[*count] = node->link.node;
        *count += alive;
    }
    return mcl_cluster_leave(cluster, status);
}

/* Listings */

mcl_status mcl_cluster_visit_items(mcl_cluster *cluster, uint32_t node, uint64_t *cursor,
                                   mcl_item_visitor *visit, void *context, mcl_error *error)
{
    memory at;
    mcl_status status = enter(cluster, node, &at, error);
    if (status != MCL_OK)
        return status;
    uint64_t position = cursor ? *cursor : 0;
    bool stopped = at.store && mcl_store_scan(at.store, at.now, &position, visit, context);
    if (cursor)
        *cursor = stopped ? position : 0;
    return mcl_cluster_leave(cluster, MCL_OK);
}

mcl_status mcl_cluster_visit_classes(mcl_cluster *cluster, uint32_t node, mcl_class_visitor *visit,
                                     void *context, mcl_error *error)
{
    memory at;
    mcl_status status = enter(cluster, node, &at, error);
    if (status != MCL_OK)
        return status;
    mcl_class_stats stats;
    for (uint32_t id = 1; at.store && mcl_store_get_class_stats(at.store, at.now, id, &stats);
         id++) {
        if (!visit(context, &stats.info))
            break;
    }
    return mcl_cluster_leave(cluster, MCL_OK);
}

/* A walk over several lists, which remembers that its visitor has had enough. */
typedef struct walk {
    mcl_item_visitor *visit;
    void *context;
    bool stopped;
} walk;

static bool walk_on(void *context, const mcl_item_info *item)
{
    walk *state = context;
    state->stopped = !state->visit(state->context, item);
    return !state->stopped;
}

static void walk_class(memory at, uint32_t id, bool oldest_first, walk *state)
{
    static const mcl_segment newest_first[MCL_SEGMENT_COUNT] = {MCL_SEGMENT_TEMP, MCL_SEGMENT_HOT,
                                                                MCL_SEGMENT_WARM, MCL_SEGMENT_COLD};
    for (size_t i = 0; i < MCL_SEGMENT_COUNT && !state->stopped; i++) {
        mcl_segment segment = newest_first[oldest_first ? MCL_SEGMENT_COUNT - 1 - i : i];
        mcl_store_visit_lru(at.store, at.now, id, segment, oldest_first, walk_on, state);
    }
}

mcl_status mcl_cluster_visit_lru(mcl_cluster *cluster, uint32_t node, uint32_t slab_class,
                                 bool oldest_first, mcl_item_visitor *visit, void *context,
                                 mcl_error *error)
{
    memory at;
    mcl_status status = enter(cluster, node, &at, error);
    if (status != MCL_OK)
        return status;
    walk state = {visit, context, false};
    mcl_class_stats stats;
    uint32_t id = 1;
    for (; at.store && mcl_store_get_class_stats(at.store, at.now, id, &stats); id++) {
        if (slab_class == 0 || slab_class == id)
            walk_class(at, id, oldest_first, &state);
    }
    if (at.store && slab_class >= id)
        status = mcl_fail(error, MCL_INVALID, "there is no slab class %u: the last is %u",
                          slab_class, id - 1);
    return mcl_cluster_leave(cluster, status);
}

mcl_status mcl_cluster_visit_pages(mcl_cluster *cluster, uint32_t node, mcl_page_visitor *visit,
                                   void *context, mcl_error *error)
{
    memory at;
    mcl_status status = enter(cluster, node, &at, error);
    if (status != MCL_OK)
        return status;
    if (at.store)
        mcl_store_visit_pages(at.store, visit, context);
    return mcl_cluster_leave(cluster, MCL_OK);
}

mcl_status mcl_cluster_visit_chunks(mcl_cluster *cluster, uint32_t node, uint32_t page,
                                    mcl_chunk_visitor *visit, void *context, mcl_error *error)
{
    memory at;
    mcl_status status = enter(cluster, node, &at, error);
    if (status != MCL_OK)
        return status;
    if (!at.store || !mcl_store_visit_chunks(at.store, at.now, page, visit, context))
        status = mcl_fail(error, MCL_MISS, "node %u has no page %u", node, page);
    return mcl_cluster_leave(cluster, status);
}

mcl_status mcl_cluster_verify(mcl_cluster *cluster, mcl_error *error)
{
    mcl_status status =
        mcl_cluster_enter_node(cluster, MCL_EVERY_NODE, MCL_ALLOW_EVERY | MCL_NEED_OWN, error);
    if (status != MCL_OK)
        return status;
    MCL_FOR_EACH_NODE (node, cluster, MCL_EVERY_NODE) {
        mcl_store *store = memory_of(node).store;
        const char *broken = store ? mcl_store_check(store) : NULL;
        if (broken)
            status = mcl_fail(error, MCL_CORRUPT, "node %u: %s", node->link.node, broken);
    }
    return mcl_cluster_leave(cluster, status);
}
