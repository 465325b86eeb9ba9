#include "control/pattern.h"

#include "common/error.h"
#include "common/pattern.h"
#include "control/items.h"

mcl_status control_pattern_read(mcl_bytes text, control_pattern *out, mcl_error *error)
{
    if (text.size == 0 || text.size >= sizeof out->text)
        return mcl_fail(error, MCL_INVALID, "a pattern has 1 to %zu bytes; * matches every key",
                        sizeof out->text - 1);
    *out = (control_pattern){0};
    memcpy(out->text, text.data, text.size);

    bool one_key = true;
    size_t size = 0;
    for (size_t at = 0; at < text.size && one_key; at++) {
        one_key = text.data[at] != '*' && text.data[at] != '?' && size < MCL_KEY_MAX;
        at += text.data[at] == '\\' && at + 1 < text.size;
        if (one_key)
            out->key[size++] = text.data[at];
    }
    if (one_key)
        out->key_size = size;
    else if (strlen(out->text) < text.size)
        return mcl_fail(error, MCL_INVALID, "a pattern with a wildcard cannot hold a NUL; write ?");
    return MCL_OK;
}

typedef struct filter {
    const char *pattern;
    mcl_item_visitor *visit;
    void *context;
} filter;

static bool visit_if_matching(void *context, const mcl_item_info *item)
{
    const filter *by = context;
    return !mcl_pattern_matches(by->pattern, item->key) || by->visit(by->context, item);
}

mcl_status control_visit_matches(mcl_cluster *cluster, const mcl_node_info *node,
                                 const control_pattern *pattern, uint64_t *cursor,
                                 mcl_item_visitor *visit, void *context, mcl_error *error)
{
    if (pattern->key_size) {
        *cursor = 0;
        return control_peek(cluster, node, (mcl_bytes){pattern->key, pattern->key_size}, true,
                            visit, context, error);
    }
    if (!strcmp(pattern->text, "*"))
        return control_visit_items(cluster, node, cursor, visit, context, error);
    filter by = {pattern->text, visit, context};
    return control_visit_items(cluster, node, cursor, visit_if_matching, &by, error);
}
