/* Consistent hashing. Each node owns many points on a circle of 2^32 positions, and a key belongs
 * to the first point at or after its hash:
 *
 *     0 ---A-----B--C----------A---k--->B------C--- 2^32, and round to 0
 *
 * When a node leaves, its keys slide on to the next points. The three rings differ in how they
 * make points, and in the details that are marked below. */
#include <stdio.h>
#include <stdlib.h>

#include "client/config/address.h"
#include "client/placement/scheme.h"
#include "common/error.h"

enum {
    ENYIM_POINTS = 100,
    DIGESTS_PER_NODE = 40,
    POINTS_PER_DIGEST = 4,
    POINTS_MAX = 4 << 20,
    LABEL_BYTES = MCL_HOST_MAX + sizeof "[]:65535-4294967295"
};

/* Building. */

static int earlier_node_wins(const void *left, const void *right)
{
    const mcl_ring_point *a = left, *b = right;
    if (a->position != b->position)
        return a->position < b->position ? -1 : 1;
    return a->node - b->node;
}

static int later_node_wins(const void *left, const void *right)
{
    const mcl_ring_point *a = left, *b = right;
    return a->position == b->position ? b->node - a->node : earlier_node_wins(a, b);
}

static mcl_status reserve_points(mcl_placement *placement, size_t count, mcl_error *error)
{
    if (count > POINTS_MAX)
        return mcl_fail(error, MCL_INVALID,
                        "with these weights a %s ring needs %zu points, and the limit is %d",
                        placement->scheme->name, count, POINTS_MAX);
    placement->points = malloc(MCL_MAX(count, 1) * sizeof *placement->points);
    return placement->points ? MCL_OK : mcl_fail(error, MCL_NO_MEMORY, "no memory for the ring");
}

static void add_point(mcl_placement *placement, uint32_t position, int node, uint32_t digest)
{
    placement->points[placement->point_count++] =
        (mcl_ring_point){position, (uint16_t)node, (uint16_t)digest};
}

static void add_digests(mcl_placement *placement, int node, const char *label, uint32_t count)
{
    for (uint32_t i = 0; i < count; i++) {
        char suffix[16];
        uint32_t words[POINTS_PER_DIGEST];
        snprintf(suffix, sizeof suffix, "-%u", i);
        mcl_md5_words(mcl_bytes_of(label), mcl_bytes_of(suffix), words);
        for (size_t word = 0; word < POINTS_PER_DIGEST; word++)
            add_point(placement, words[word], node, i);
    }
}

mcl_status mcl_enyim_build(mcl_placement *placement, const mcl_server_list *servers,
                           mcl_error *error)
{
    mcl_status status = reserve_points(placement, (size_t)placement->count * ENYIM_POINTS, error);
    if (status != MCL_OK)
        return status;
    for (int node = 0; node < placement->count; node++) {
        const char *name = mcl_hashed_name(mcl_server_list_at(servers, (size_t)node));
        for (int i = 0; i < ENYIM_POINTS; i++) {
            char label[LABEL_BYTES];
            snprintf(label, sizeof label, "%s-%d", name, i);
            add_point(placement, mcl_fnv1a(mcl_bytes_of(label)), node, 0);
        }
    }
    qsort(placement->points, placement->point_count, sizeof *placement->points, later_node_wins);
    return MCL_OK;
}

mcl_status mcl_whalin_build(mcl_placement *placement, const mcl_server_list *servers,
                            mcl_error *error)
{
    uint64_t digests = (uint64_t)DIGESTS_PER_NODE * (uint64_t)placement->count;
    mcl_status status = reserve_points(placement, digests * POINTS_PER_DIGEST, error);
    if (status != MCL_OK)
        return status;
    for (int node = 0; node < placement->count; node++) {
        const mcl_server_entry *server = mcl_server_list_at(servers, (size_t)node);
        add_digests(placement, node, mcl_hashed_name(server),
                    (uint32_t)(digests * server->weight / mcl_total_weight(placement)));
    }
    qsort(placement->points, placement->point_count, sizeof *placement->points, later_node_wins);
    return MCL_OK;
}

/* libmemcached rounds each step to single precision, which gives 25 equal nodes 39 digests each
 * and not 40. Keys only agree if we round alike. */
static uint32_t ketama_digests(uint32_t weight, uint32_t live_weight, int live_count)
{
    float share = (float)weight / (float)live_weight;
    float points = share * (float)(DIGESTS_PER_NODE * POINTS_PER_DIGEST);
    float digests = points / (float)POINTS_PER_DIGEST * (float)live_count;
    return (uint32_t)digests;
}

static int ascending(const void *left, const void *right)
{
    uint32_t a = *(const uint32_t *)left, b = *(const uint32_t *)right;
    return (a > b) - (a < b);
}

/* libmemcached rebuilds its ring from the nodes that are up, which changes how many digests each
 * has. Our ring holds every digest that a node could ever have, and a look-up skips the rest. A
 * node has the most when all that are lighter are up and all others are down. */
static uint32_t ketama_most_digests(uint32_t weight, const uint32_t *sorted_weights, int count)
{
    uint32_t most = DIGESTS_PER_NODE, live_weight = weight;
    for (int i = 0; i < count && sorted_weights[i] < weight; i++) {
        live_weight += sorted_weights[i];
        most = MCL_MAX(most, ketama_digests(weight, live_weight, i + 2));
    }
    return most + 1; /* for rounding */
}

/* libmemcached leaves the default port out. */
static void ketama_label(const mcl_server_entry *server, char label[LABEL_BYTES])
{
    if (server->alias || server->port == MCL_DEFAULT_PORT)
        snprintf(label, LABEL_BYTES, "%s", server->alias ? server->alias : server->host);
    else
        snprintf(label, LABEL_BYTES, "%s:%u", server->host, (unsigned)server->port);
}

mcl_status mcl_ketama_build(mcl_placement *placement, const mcl_server_list *servers,
                            mcl_error *error)
{
    uint32_t sorted[MCL_SERVER_LIST_MAX], digests[MCL_SERVER_LIST_MAX];
    int count = placement->count;
    for (int node = 0; node < count; node++)
        sorted[node] = placement->nodes[node].weight;
    qsort(sorted, (size_t)count, sizeof *sorted, ascending);

    size_t total = 0;
    for (int node = 0; node < count; node++) {
        digests[node] = ketama_most_digests(placement->nodes[node].weight, sorted, count);
        total += digests[node];
    }
    mcl_status status = reserve_points(placement, total * POINTS_PER_DIGEST, error);
    if (status != MCL_OK)
        return status;
    for (int node = 0; node < count; node++) {
        char label[LABEL_BYTES];
        ketama_label(mcl_server_list_at(servers, (size_t)node), label);
        add_digests(placement, node, label, digests[node]);
    }
    qsort(placement->points, placement->point_count, sizeof *placement->points, earlier_node_wins);
    return MCL_OK;
}

/* Looking up. */

/* The index of the first point at or after `position`, or the number of points. */
static size_t search(const mcl_placement *placement, uint32_t position)
{
    size_t low = 0, high = placement->point_count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (placement->points[middle].position < position)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static int next_owner(const mcl_placement *placement, int64_t hash)
{
    size_t at = search(placement, (uint32_t)hash);
    return placement->points[at < placement->point_count ? at : 0].node;
}

int mcl_whalin_locate(const mcl_placement *placement, int64_t hash, mcl_bytes key, const bool *down)
{
    return mcl_java_failover(placement, hash, key, down, next_owner);
}

static bool ketama_has(const mcl_placement *placement, const mcl_ring_point *point,
                       uint32_t live_weight, int live_count)
{
    uint32_t weight = placement->nodes[point->node].weight;
    return point->digest < ketama_digests(weight, live_weight, live_count);
}

int mcl_ketama_locate(const mcl_placement *placement, int64_t hash, mcl_bytes key, const bool *down)
{
    (void)key;
    uint32_t live_weight = mcl_total_weight(placement);
    int live_count = placement->count;
    for (int node = 0; down && node < placement->count; node++) {
        live_weight -= down[node] ? placement->nodes[node].weight : 0;
        live_count -= down[node];
    }
    for (size_t at = search(placement, (uint32_t)hash);; at++) {
        if (at == placement->point_count)
            at = 0;
        const mcl_ring_point *point = &placement->points[at];
        if (mcl_is_up(down, point->node) && ketama_has(placement, point, live_weight, live_count))
            return point->node;
    }
}

/* The first point from index `at` on, going round, whose node is up. */
static const mcl_ring_point *next_live(const mcl_placement *placement, size_t at, const bool *down)
{
    for (;; at++) {
        if (at == placement->point_count)
            at = 0;
        if (mcl_is_up(down, placement->points[at].node))
            return &placement->points[at];
    }
}

/* Enyim sends a hash below the lowest point to the highest one, not to the lowest. */
int mcl_enyim_locate(const mcl_placement *placement, int64_t hash, mcl_bytes key, const bool *down)
{
    (void)key;
    uint32_t position = (uint32_t)hash;
    if (position < next_live(placement, 0, down)->position) {
        size_t highest = placement->point_count - 1;
        while (!mcl_is_up(down, placement->points[highest].node))
            highest--;
        position = placement->points[highest].position;
    }
    return next_live(placement, search(placement, position), down)->node;
}

size_t mcl_placement_visit_ring(const mcl_placement *placement,
                                void (*visit)(void *context, uint32_t point, int node),
                                void *context)
{
    bool has_spares = placement->scheme->build_ring == mcl_ketama_build;
    size_t count = 0;
    for (size_t at = 0; at < placement->point_count; at++) {
        const mcl_ring_point *point = &placement->points[at];
        if (has_spares &&
            !ketama_has(placement, point, mcl_total_weight(placement), placement->count))
            continue;
        if (visit)
            visit(context, point->position, point->node);
        count++;
    }
    return count;
}
