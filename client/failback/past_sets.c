#include "client/failback/past_sets.h"

static void forget(mcl_past_sets *past, size_t index)
{
    mcl_node_set_destroy(past->oldest_first[index].set);
    past->count--;
    memmove(&past->oldest_first[index], &past->oldest_first[index + 1],
            (past->count - index) * sizeof *past->oldest_first);
}

bool mcl_past_sets_add(mcl_past_sets *past, mcl_node_set *old, const mcl_node_set *present)
{
    if (mcl_node_sets_equal(old, present)) {
        mcl_node_set_destroy(old);
        return true;
    }
    uint64_t first_number = past->number + 1;
    for (size_t i = 0; i < past->count; i++) {
        if (mcl_node_sets_equal(past->oldest_first[i].set, present)) {
            first_number = past->oldest_first[i].first_number;
            forget(past, i);
            break;
        }
    }
    bool has_room = past->count < MCL_PAST_SETS_MAX;
    if (!has_room)
        forget(past, 0);
    past->oldest_first[past->count].set = old;
    past->oldest_first[past->count].first_number = past->first_number;
    past->oldest_first[past->count++].last_number = past->number++;
    past->first_number = first_number;
    return has_room;
}

void mcl_past_sets_free(mcl_past_sets *past)
{
    while (past->count)
        forget(past, past->count - 1);
}

bool mcl_past_sets_key_returned(const mcl_past_sets *past, const mcl_route *route, uint64_t since)
{
    bool at_home = route->node == route->home;
    uint64_t first_here = at_home ? past->first_number : UINT64_MAX;
    uint64_t last_elsewhere = at_home ? 0 : past->number + 1;
    for (size_t i = 0; i < past->count; i++) {
        uint64_t last_number = past->oldest_first[i].last_number;
        if (last_number < since)
            continue;
        if (mcl_node_set_pick(past->oldest_first[i].set, &route->placing, NULL) == route->node)
            first_here = MCL_MIN(first_here, past->oldest_first[i].first_number);
        else
            last_elsewhere = MCL_MAX(last_elsewhere, last_number);
    }
    return first_here < last_elsewhere;
}
