#include "cli/plan/model.h"

#include <math.h>

#include "server/store/manage.h"

static uint64_t item_size(const cli_workload *workload, const cli_item_group *group)
{
    return mcl_item_size_of(group->key_size, group->value_size, true, workload->flags);
}

static void take_chunks(cli_plan_result *plan, uint32_t id, uint64_t chunks, uint64_t bytes_each)
{
    plan->classes[id].chunks += chunks;
    plan->classes[id].used_bytes += chunks * bytes_each;
}

static void add_group(cli_plan_result *plan, const cli_item_group *group, uint64_t size)
{
    mcl_footprint parts = mcl_geometry_footprint(&plan->geometry, size, group->value_size);
    uint64_t largest = mcl_geometry_largest(&plan->geometry);
    plan->data_bytes += group->count * (group->key_size + group->value_size);
    if (size <= largest) {
        take_chunks(plan, parts.head_class, group->count, size);
        return;
    }
    uint64_t payload = group->value_size + MCL_VALUE_END;
    take_chunks(plan, parts.head_class, group->count, size - payload + MCL_ITEM_HEADER);
    take_chunks(plan, plan->geometry.last_class, group->count * parts.full_pieces, largest);
    if (parts.rest_class)
        take_chunks(plan, parts.rest_class, group->count,
                    payload % (largest - MCL_ITEM_HEADER) + MCL_ITEM_HEADER);
}

static void count_needs(const cli_workload *workload, cli_plan_result *plan)
{
    for (size_t i = 0; i < workload->group_count; i++) {
        const cli_item_group *group = &workload->groups[i];
        plan->items += group->count;
        if (item_size(workload, group) > workload->max_item_size)
            plan->items_too_large += group->count;
        else
            add_group(plan, group, item_size(workload, group));
    }
    for (uint32_t id = 1; id <= plan->geometry.last_class; id++) {
        cli_class_plan *class = &plan->classes[id];
        uint64_t per_page = cli_chunks_per_page(plan, id);
        class->pages_needed = (class->chunks + per_page - 1) / per_page;
        plan->pages_needed += class->pages_needed;
        plan->header_bytes += class->used_bytes;
        plan->wasted_bytes += class->chunks * plan->geometry.chunk_size[id] - class->used_bytes;
    }
    plan->header_bytes -= plan->data_bytes;
}

/* The share of a class's chunks that its pages have room for. */
static double room(const cli_plan_result *plan, uint32_t id)
{
    const cli_class_plan *class = &plan->classes[id];
    if (class->pages == class->pages_needed)
        return 1;
    return (double)(class->pages * cli_chunks_per_page(plan, id)) / (double)class->chunks;
}

/* A page goes to whichever class runs out first. Like memcached, it gives every class its first
 * page even past the limit. */
static void share_pages(cli_plan_result *plan, uint64_t limit)
{
    uint32_t last = plan->geometry.last_class;
    uint64_t given = 0;
    double rooms[MCL_CLASS_MAX + 1] = {0};
    for (uint32_t id = 1; id <= last; id++) {
        cli_class_plan *class = &plan->classes[id];
        class->pages = plan->pages_needed <= limit ? class->pages_needed : class->chunks > 0;
        given += class->pages;
        rooms[id] = room(plan, id);
    }
    for (; given < MCL_MIN(limit, plan->pages_needed); given++) {
        uint32_t first = 1;
        for (uint32_t id = 2; id <= last; id++) {
            if (rooms[id] < rooms[first])
                first = id;
        }
        plan->classes[first].pages++;
        rooms[first] = room(plan, first);
    }
}

static void count_held(const cli_workload *workload, cli_plan_result *plan)
{
    double held = 0;
    for (size_t i = 0; i < workload->group_count; i++) {
        const cli_item_group *group = &workload->groups[i];
        uint64_t size = item_size(workload, group);
        if (size > workload->max_item_size)
            continue;
        mcl_footprint parts = mcl_geometry_footprint(&plan->geometry, size, group->value_size);
        double share = room(plan, parts.head_class);
        if (parts.full_pieces)
            share = fmin(share, room(plan, plan->geometry.last_class));
        if (parts.rest_class)
            share = fmin(share, room(plan, parts.rest_class));
        held += share * (double)group->count;
    }
    plan->items_held = (uint64_t)(held + 1e-3); /* a whole number may have come out just short */
    for (uint32_t id = 1; id <= plan->geometry.last_class; id++) {
        cli_class_plan *class = &plan->classes[id];
        class->chunks_held = MCL_MIN(class->chunks, class->pages * cli_chunks_per_page(plan, id));
    }
}

static mcl_status start_plan(const cli_workload *workload, double growth_factor,
                             cli_plan_result *out, mcl_error *error)
{
    *out = (cli_plan_result){.growth_factor = growth_factor};
    mcl_status status =
        mcl_geometry_init(&out->geometry, growth_factor, (uint32_t)workload->min_item_space,
                          mcl_store_default_config().max_chunk_size, error);
    if (status == MCL_OK)
        count_needs(workload, out);
    return status;
}

mcl_status cli_plan_compute(const cli_workload *workload, double growth_factor,
                            cli_plan_result *out, mcl_error *error)
{
    mcl_status status = start_plan(workload, growth_factor, out, error);
    if (status == MCL_OK) {
        share_pages(out, workload->memory_mb);
        count_held(workload, out);
    }
    return status;
}

cli_plan_result cli_plan_best(const cli_workload *workload, const cli_plan_result *given)
{
    cli_plan_result best = *given, trial;
    for (int hundredths = 101; hundredths <= 200; hundredths++) {
        double factor = hundredths / 100.0;
        bool nearer =
            fabs(factor - given->growth_factor) < fabs(best.growth_factor - given->growth_factor);
        if (start_plan(workload, factor, &trial, NULL) == MCL_OK &&
            trial.pages_needed < best.pages_needed + nearer)
            best = trial;
    }
    cli_plan_compute(workload, best.growth_factor, &best, NULL);
    return best;
}
