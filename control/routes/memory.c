/* Routes that show how a node uses its memory: classes, pages, chunks and LRU order. */
#include "control/routes/handlers.h"
#include "control/upstream/stats.h"

static const char *const chunk_states[] = {[MCL_CHUNK_FREE] = "free",
                                           [MCL_CHUNK_LIVE] = "live",
                                           [MCL_CHUNK_DEAD] = "dead",
                                           [MCL_CHUNK_BUSY] = "busy"};

/* Classes */

static bool list_class(void *context, const mcl_class_info *info)
{
    const control_listing *classes = context;
    control_call *call = classes->call;
    if (info->pages == 0 && info->items == 0 && info->evicted == 0)
        return true;
    json_t *entry = control_list_entry(classes);
    control_put_count(call, entry, "class", info->id);
    control_put_count(call, entry, "chunk_size", info->chunk_size);
    control_put_count(call, entry, "chunks_per_page", info->chunks_per_page);
    control_put_count(call, entry, "pages", info->pages);
    control_put_count(call, entry, "used_chunks", info->used_chunks);
    control_put_count(call, entry, "free_chunks", info->free_chunks);
    control_put_count(call, entry, "items", info->items);
    control_put_count(call, entry, "item_bytes", info->item_bytes);
    control_put_count(call, entry, "evicted", info->evicted);
    for (mcl_segment segment = 0; segment < (mcl_segment)MCL_SEGMENT_COUNT; segment++)
        control_put_count(call, entry, control_segment_name(segment), info->segment_items[segment]);
    return true;
}

mcl_status control_handle_slabs(control_call *call)
{
    control_listing classes = control_list(call, "classes");
    mcl_node_info node = {.size = sizeof node};
    mcl_status status = mcl_cluster_get_node(call->cluster, control_node(call), &node, call->error);
    if (status != MCL_OK)
        return status;
    if (node.upstream[0])
        return control_upstream_visit_classes(&node, list_class, &classes, call->error);
    return mcl_cluster_visit_classes(call->cluster, node.id, list_class, &classes, call->error);
}

/* Pages */

typedef struct page_list {
    control_listing pages;
    int64_t from, limit, total;
} page_list;

static bool list_page(void *context, const mcl_page_info *page)
{
    page_list *list = context;
    list->total++;
    if (page->id >= list->from && page->id < list->from + list->limit)
        control_push(list->pages.call, list->pages.array,
                     json_pack("{s:i,s:i,s:i,s:i}", "page", (int)page->id, "class",
                               page->slab_class, "chunk_size", (int)page->chunk_size, "chunks",
                               (int)page->chunks));
    return true;
}

typedef struct page_usage {
    uint64_t chunks[MCL_COUNT(chunk_states)];
    uint64_t live_bytes;
} page_usage;

static bool count_chunk(void *context, const mcl_chunk_info *chunk)
{
    page_usage *usage = context;
    usage->chunks[chunk->state]++;
    if (chunk->state == MCL_CHUNK_LIVE)
        usage->live_bytes += chunk->used_bytes;
    return true;
}

/* One call for each page, so that the cluster serves its clients in between. */
static mcl_status put_usage(control_call *call, json_t *page)
{
    page_usage usage = {0};
    uint32_t id = (uint32_t)json_integer_value(json_object_get(page, "page"));
    mcl_status status = mcl_cluster_visit_chunks(call->cluster, control_node(call), id, count_chunk,
                                                 &usage, call->error);
    for (size_t state = 0; state < MCL_COUNT(chunk_states); state++)
        control_put_count(call, page, chunk_states[state], usage.chunks[state]);
    control_put_count(call, page, "live_bytes", usage.live_bytes);
    return status == MCL_MISS ? MCL_OK : status; /* the node was killed meanwhile */
}

mcl_status control_handle_pages(control_call *call)
{
    page_list list = {.pages = control_list(call, "pages"),
                      .from = control_integer(call, "from", 0),
                      .limit = control_integer(call, "limit", 1024)};
    mcl_status status =
        mcl_cluster_visit_pages(call->cluster, control_node(call), list_page, &list, call->error);
    for (size_t i = 0; i < json_array_size(list.pages.array) && status == MCL_OK; i++)
        status = put_usage(call, json_array_get(list.pages.array, i));
    control_put_count(call, call->reply, "total", (uint64_t)list.total);
    return status;
}

/* Chunks */

typedef struct chunk_list {
    control_listing chunks;
    int64_t from; /* -1 until a chunk is in use */
    int64_t limit;
    mcl_buffer map;
} chunk_list;

static bool list_chunk(void *context, const mcl_chunk_info *chunk)
{
    chunk_list *list = context;
    const char *state = chunk_states[chunk->state];
    mcl_buffer_append(&list->map, (mcl_bytes){state, 1});
    if (list->from < 0 && chunk->state != MCL_CHUNK_FREE)
        list->from = chunk->index;
    if (list->from < 0 || chunk->index < list->from || chunk->index >= list->from + list->limit)
        return true;
    json_t *entry = json_pack("{s:i,s:s,s:i}", "chunk", (int)chunk->index, "state", state,
                              "used_bytes", (int)chunk->used_bytes);
    control_push(list->chunks.call, list->chunks.array,
                 control_json_with_bytes(entry, "key", chunk->key));
    return true;
}

mcl_status control_handle_chunks(control_call *call)
{
    chunk_list list = {.chunks = control_list(call, "chunks"),
                       .from = control_integer(call, "from", -1),
                       .limit = control_integer(call, "limit", 100)};
    mcl_status status = mcl_cluster_visit_chunks(call->cluster, control_node(call),
                                                 (uint32_t)control_integer(call, "page", 0),
                                                 list_chunk, &list, call->error);
    call->no_memory |= list.map.failed;
    control_put_bytes(call, call->reply, "map", mcl_buffer_bytes(&list.map));
    mcl_buffer_free(&list.map);
    return status;
}

/* LRU order */

typedef struct lru_list {
    control_listing items;
    mcl_node_info node;
    uint64_t limit;
    uint64_t wanted; /* from all lists together: once it has them, the walk ends */
    uint64_t taken[MCL_CLASS_MAX + 1][MCL_SEGMENT_COUNT];
    uint32_t slab_class;
} lru_list;

static bool count_wanted(void *context, const mcl_class_info *info)
{
    lru_list *list = context;
    for (int i = 0; i < MCL_SEGMENT_COUNT && (!list->slab_class || list->slab_class == info->id);
         i++)
        list->wanted += MCL_MIN(info->segment_items[i], list->limit);
    return true;
}

static bool list_in_order(void *context, const mcl_item_info *item)
{
    lru_list *list = context;
    if (list->taken[item->slab_class][item->segment]++ >= list->limit)
        return true;
    control_put_item(list->items.call, control_list_entry(&list->items), &list->node, item,
                     CONTROL_PREVIEW_SIZE);
    return --list->wanted > 0;
}

mcl_status control_handle_lru(control_call *call)
{
    uint32_t node = control_node(call);
    lru_list list = {.items = control_list(call, "items"),
                     .node.size = sizeof list.node,
                     .limit = (uint64_t)control_integer(call, "limit", 20),
                     .slab_class = (uint32_t)control_integer(call, "class", 0)};
    mcl_status status = mcl_cluster_get_node(call->cluster, node, &list.node, call->error);
    if (status == MCL_OK)
        status = mcl_cluster_visit_classes(call->cluster, node, count_wanted, &list, call->error);
    if (status == MCL_OK && list.wanted > 0)
        status =
            mcl_cluster_visit_lru(call->cluster, node, list.slab_class,
                                  control_flag(call, "oldest"), list_in_order, &list, call->error);
    return status;
}
