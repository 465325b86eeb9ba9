#include "server/store/geometry.h"

#include "common/error.h"
#include "common/protocol/number.h"

enum {
    CHUNK_ALIGNMENT = 8,
    LARGEST_CHUNK_MIN = 512, /* the head of a chunked item with the longest key must fit */
};

static uint64_t aligned(uint64_t size)
{
    return (size + CHUNK_ALIGNMENT - 1) / CHUNK_ALIGNMENT * CHUNK_ALIGNMENT;
}

mcl_status mcl_geometry_init(mcl_geometry *geometry, double growth_factor, uint32_t min_item_space,
                             uint32_t max_chunk_size, mcl_error *error)
{
    if (!(growth_factor > 1))
        return mcl_fail(error, MCL_INVALID, "the growth factor (-f) must be greater than 1");
    if (min_item_space == 0)
        return mcl_fail(error, MCL_INVALID, "the smallest item space (-n) must be at least 1");
    if (max_chunk_size < LARGEST_CHUNK_MIN || MCL_PAGE_SIZE % max_chunk_size != 0)
        return mcl_fail(error, MCL_INVALID,
                        "slab_chunk_max (%u) must be at least %d bytes and divide a 1 MiB page",
                        max_chunk_size, LARGEST_CHUNK_MIN);

    *geometry = (mcl_geometry){0};
    uint32_t id = 1;
    uint64_t size = (uint64_t)MCL_ITEM_HEADER + min_item_space;
    while (id < MCL_CLASS_MAX && (double)size < max_chunk_size / growth_factor) {
        size = aligned(size);
        geometry->chunk_size[id++] = (uint32_t)size;
        size = (uint64_t)((double)size * growth_factor);
    }
    geometry->chunk_size[id] = max_chunk_size;
    geometry->last_class = id;
    return MCL_OK;
}

mcl_status mcl_geometry_choose(mcl_geometry *geometry, const char *sizes, mcl_error *error)
{
    uint32_t largest = mcl_geometry_largest(geometry), id = 1;
    uint64_t size = 0, least = MCL_ITEM_HEADER;
    *geometry = (mcl_geometry){0};
    for (sizes += strspn(sizes, "-"); *sizes || id == 1; sizes += strspn(sizes, "-")) {
        mcl_bytes word = {sizes, strcspn(sizes, "-")};
        if (id == MCL_CLASS_MAX)
            return mcl_fail(error, MCL_INVALID, "slab_sizes has more than %u sizes", id - 1);
        if (!mcl_parse_digits(word, &size) || size < least || size > largest)
            return mcl_fail(error, MCL_INVALID,
                            "size %u of slab_sizes must be from %u to %u: the sizes rise by more "
                            "than %d bytes, as in 100-200-400",
                            id, (unsigned)least, largest, CHUNK_ALIGNMENT);
        geometry->chunk_size[id++] = (uint32_t)aligned(size);
        least = size + CHUNK_ALIGNMENT + 1;
        sizes += word.size;
    }
    id -= geometry->chunk_size[id - 1] == largest; /* the list may name the last class itself */
    geometry->chunk_size[id] = largest;
    geometry->last_class = id;
    return MCL_OK;
}

mcl_footprint mcl_geometry_footprint(const mcl_geometry *geometry, uint64_t item_size,
                                     uint64_t value_size)
{
    if (item_size <= mcl_geometry_largest(geometry))
        return (mcl_footprint){.head_class = mcl_geometry_class(geometry, item_size)};

    /* memcached's head has no value, and ends in the header of an empty piece. */
    uint64_t payload = value_size + MCL_VALUE_END;
    uint64_t piece_room = mcl_geometry_largest(geometry) - MCL_ITEM_HEADER;
    uint64_t rest = payload % piece_room;
    return (mcl_footprint){
        .head_class = mcl_geometry_class(geometry, item_size - payload + MCL_ITEM_HEADER),
        .full_pieces = (uint32_t)(payload / piece_room),
        .rest_class = rest ? mcl_geometry_class(geometry, rest + MCL_ITEM_HEADER) : 0,
    };
}
