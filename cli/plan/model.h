/* What a memcached node will hold, worked out from the store's own geometry. */
#ifndef MCL_CLI_PLAN_MODEL_H
#define MCL_CLI_PLAN_MODEL_H

#include "common/buffer.h"
#include "server/store/geometry.h"

/* `count` items of one size. */
typedef struct cli_item_group {
    uint64_t value_size, key_size, count;
} cli_item_group;

typedef struct cli_workload {
    const cli_item_group *groups;
    size_t group_count;
    bool flags; /* the items have flags other than 0 */

    uint64_t memory_mb, min_item_space, max_item_size;
} cli_workload;

typedef struct cli_class_plan {
    uint64_t chunks, used_bytes; /* that the items ask for */
    uint64_t pages_needed;
    uint64_t pages, chunks_held; /* within -m */
} cli_class_plan;

typedef struct cli_plan_result {
    double growth_factor;
    mcl_geometry geometry;
    cli_class_plan classes[MCL_CLASS_MAX + 1];
    uint64_t items, items_too_large, items_held;
    uint64_t pages_needed;

    /* The rest of the pages that are needed is chunks that stay free. */
    uint64_t data_bytes, header_bytes, wasted_bytes;
} cli_plan_result;

/* When not all items fit, it assumes that the sizes arrive evenly mixed and that no page moves
 * afterwards. Fails with MCL_INVALID for a factor that memcached refuses. */
mcl_status cli_plan_compute(const cli_workload *workload, double growth_factor,
                            cli_plan_result *out, mcl_error *error);

/* The plan that needs the fewest pages, of `given` and those with factors from 1.01 to 2.00. Among
 * equals, the factor nearest to the given one wins. */
cli_plan_result cli_plan_best(const cli_workload *workload, const cli_plan_result *given);

static inline uint64_t cli_chunks_per_page(const cli_plan_result *plan, uint32_t id)
{
    return MCL_PAGE_SIZE / plan->geometry.chunk_size[id];
}

#endif
