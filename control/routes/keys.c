/* Routes that find items and show them. Only eviction changes anything. */
#include <inttypes.h>

#include "control/nodes.h"
#include "control/routes/handlers.h"
#include "common/error.h"
#include "control/input.h"

enum {
    INSTALMENT = 20000 /* items that a search looks at before it lets the cluster serve again */
};

const char *control_segment_name(mcl_segment segment)
{
    static const char *const names[] = {"hot", "warm", "cold", "temp"};
    return names[segment];
}

/* The first `size` bytes or so: not cut inside a UTF-8 character, which would turn text into
 * bytes. */
static mcl_bytes start_of(mcl_bytes value, size_t size)
{
    if (value.size <= size)
        return value;
    for (int back = 0; back < 3 && size > 0 && (value.data[size] & 0xc0) == 0x80; back++)
        size--;
    return (mcl_bytes){value.data, size};
}

void control_put_item(control_call *call, json_t *object, const mcl_node_info *node,
                  const mcl_item_info *item, size_t value_max)
{
    int64_t now = node->now_ms / 1000;
    const char *dead = item->dead == MCL_REASON_FLUSHED ? "flushed" : "expired";
    control_put_count(call, object, "node", node->id);
    control_put_bytes(call, object, "key", item->key);
    control_put_bytes(call, object, "value", start_of(item->value, value_max));
    control_put(call, object, "state", json_string(item->dead ? dead : "live"));
    control_put(call, object, "ttl_s",
            item->expires_at ? json_integer(item->expires_at - now) : json_null());
    control_put(call, object, "idle_s", json_integer(MCL_MAX(now - item->accessed_at, 0)));
    control_put(call, object, "cas", control_json_token(item->cas));
    control_put_count(call, object, "flags", item->flags);
    control_put_count(call, object, "value_size", item->value_size);
    control_put_count(call, object, "item_size", item->item_size);
    control_put_count(call, object, "class", item->slab_class);
    control_put_count(call, object, "page", item->page);
    control_put_count(call, object, "chunk", item->chunk);
    control_put(call, object, "segment", json_string(control_segment_name(item->segment)));
    control_put(call, object, "fetched", json_boolean(item->fetched));
    control_put(call, object, "active", json_boolean(item->active));
    control_put(call, object, "stale", json_boolean(item->stale));
}

/* The cluster serves other calls between our visits to its nodes, so a remove or a reset can take
 * away one that was listed a moment ago. It then holds nothing. */
static bool has_left(mcl_status status)
{
    return status == MCL_INVALID;
}

/* Listing and searching */

typedef struct search {
    control_listing items;
    const mcl_node_info *node;
    mcl_bytes contains;
    int64_t wanted;  /* more items */
    size_t looked;   /* at this many in this instalment */
    uint64_t cursor; /* within the node */
} search;

static bool consider(void *context, const mcl_item_info *item)
{
    search *s = context;
    if (memmem(item->key.data, item->key.size, s->contains.data, s->contains.size)) {
        control_put_item(s->items.call, control_list_entry(&s->items), s->node, item, CONTROL_PREVIEW_SIZE);
        s->wanted--;
    }
    return s->wanted > 0 && ++s->looked < INSTALMENT;
}

static mcl_status search_node(control_call *call, search *s)
{
    mcl_status status;
    do {
        s->looked = 0;
        status = mcl_cluster_visit_items(call->cluster, s->node->id, &s->cursor, consider, s,
                                         call->error);
    } while (status == MCL_OK && s->cursor != 0 && s->wanted > 0);
    if (!has_left(status))
        return status;
    s->cursor = 0;
    return MCL_OK;
}

/* A cursor is "NODE-POSITION". */
static bool read_cursor(const char *text, uint64_t *node, uint64_t *position)
{
    char copy[48];
    if (snprintf(copy, sizeof copy, "%s", text) >= (int)sizeof copy)
        return false;
    char *dash = strchr(copy, '-');
    if (dash)
        *dash = '\0';
    return dash && control_read_number(copy, node) && control_read_number(dash + 1, position);
}

mcl_status control_handle_keys(control_call *call)
{
    uint64_t first = 0, position = 0;
    const char *cursor = control_text(call, "cursor");
    if (cursor && !read_cursor(cursor, &first, &position))
        return mcl_fail(call->error, MCL_INVALID, "'cursor' must come from an earlier answer");

    search s = {.items = control_list(call, "items"),
                .contains = control_bytes(call, "contains"),
                .wanted = control_integer(call, "limit", 100)};
    control_nodes members;
    mcl_status status = control_nodes_read(call->cluster, &members, call->error);
    bool more = false;
    for (size_t i = 0; i < members.count && status == MCL_OK && !more; i++) {
        s.node = &members.nodes[i];
        if (s.node->id < first ||
            (control_node(call) != MCL_EVERY_NODE && control_node(call) != s.node->id))
            continue;
        s.cursor = s.node->id == first ? position : 0;
        more = s.wanted == 0 && s.node->items > 0;
        if (s.wanted > 0)
            status = search_node(call, &s);
        more |= s.cursor != 0;
    }
    control_put(call, call->reply, "cursor",
            more ? json_sprintf("%" PRIu32 "-%" PRIu64, s.node->id, s.cursor) : json_null());
    control_nodes_free(&members);
    return status;
}

/* One key */

mcl_status control_handle_holders(control_call *call)
{
    uint32_t nodes[MCL_NODES_MAX];
    size_t count = 0;
    mcl_bytes key = control_bytes(call, "key");
    mcl_status status = mcl_cluster_holders(call->cluster, key.data, key.size, nodes,
                                            MCL_COUNT(nodes), &count, call->error);
    control_listing holders = control_list(call, "holders");
    for (size_t i = 0; i < count; i++)
        control_push(call, holders.array, json_integer(nodes[i]));
    return status;
}

static bool list_copy(void *context, const mcl_item_info *item)
{
    const search *s = context;
    size_t value_max = (size_t)control_integer(s->items.call, "value_max", MCL_PAGE_SIZE);
    control_put_item(s->items.call, control_list_entry(&s->items), s->node, item, value_max);
    return true;
}

mcl_status control_handle_peek(control_call *call)
{
    mcl_bytes key = control_bytes(call, "key");
    search s = {.items = control_list(call, "items")};
    control_nodes members;
    mcl_status status = control_nodes_read(call->cluster, &members, call->error);
    for (size_t i = 0; i < members.count && status == MCL_OK; i++) {
        s.node = &members.nodes[i];
        status = mcl_cluster_peek(call->cluster, s.node->id, key.data, key.size, list_copy, &s,
                                  call->error);
        if (status == MCL_MISS || has_left(status))
            status = MCL_OK;
    }
    control_nodes_free(&members);
    return status;
}

mcl_status control_handle_evict(control_call *call)
{
    mcl_bytes key = control_bytes(call, "key");
    return mcl_cluster_evict(call->cluster, control_node(call), key.data, key.size, call->error);
}
