/* The pattern of a search or a delete: `*` is any run of bytes, `?` is any one byte, and a
 * backslash takes the next byte as it is. */
#ifndef MCL_CONTROL_PATTERN_H
#define MCL_CONTROL_PATTERN_H

#include <mclab/cluster.h>

#include "common/bytes.h"

typedef struct control_pattern {
    char text[2 * MCL_KEY_MAX + 1];
    char key[MCL_KEY_MAX];
    size_t key_size; /* 0 unless it has no wildcard, and so names just this key */
} control_pattern;

/* Fails with MCL_INVALID. */
mcl_status control_pattern_read(mcl_bytes text, control_pattern *out, mcl_error *error);

/* As control_visit_items(), for the items that match. One key is looked up, and not searched for.
 */
mcl_status control_visit_matches(mcl_cluster *cluster, const mcl_node_info *node,
                                 const control_pattern *pattern, uint64_t *cursor,
                                 mcl_item_visitor *visit, void *context, mcl_error *error);

#endif
