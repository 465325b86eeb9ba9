/* The arithmetic of memcached's memory: how large an item is, and which chunks hold it.
 *
 * Memory comes in 1 MiB pages. A page belongs to one slab class, and is cut into equal chunks of
 * that class's size. Sizes grow by a factor from class to class:
 *
 *     class    1    2    3    4   ...      38      39
 *     chunk   96  120  152  192   ...  394840  524288
 *
 * An item takes one chunk of the smallest class that fits it, and the rest of that chunk is
 * wasted. An item larger than the last class is "chunked": a small head, and its value in pieces.
 */
#ifndef MCL_STORE_GEOMETRY_H
#define MCL_STORE_GEOMETRY_H

#include <mclab/inspect.h>

enum {
    MCL_ITEM_HEADER = 48, /* a piece of a chunked item has a header of this size too */
    MCL_VALUE_END = 2,    /* memcached stores the CRLF that ends a value */
};

typedef struct mcl_geometry {
    uint32_t last_class;
    uint32_t chunk_size[MCL_CLASS_MAX + 1]; /* by class, from 1 */
} mcl_geometry;

/* Takes -f, -n and -o slab_chunk_max. Fails with MCL_INVALID. */
mcl_status mcl_geometry_init(mcl_geometry *geometry, double growth_factor, uint32_t min_item_space,
                             uint32_t max_chunk_size, mcl_error *error);

/* Takes -o slab_sizes, such as "100-200-400", in place of all classes but the last. Fails with
 * MCL_INVALID. */
mcl_status mcl_geometry_choose(mcl_geometry *geometry, const char *sizes, mcl_error *error);

/* What memcached charges for an item. It ends the key with a NUL, and leaves out a CAS token under
 * -C and flags that are zero. */
static inline uint64_t mcl_item_size_of(size_t key_size, uint64_t value_size, bool cas, bool flags)
{
    return MCL_ITEM_HEADER + (cas ? 8 : 0) + (flags ? 4 : 0) + key_size + 1 + value_size +
           MCL_VALUE_END;
}

static inline uint32_t mcl_geometry_largest(const mcl_geometry *geometry)
{
    return geometry->chunk_size[geometry->last_class];
}

/* The smallest class that holds `size` bytes, or the last one if none does. */
static inline uint32_t mcl_geometry_class(const mcl_geometry *geometry, uint64_t size)
{
    uint32_t id = 1;
    while (id < geometry->last_class && geometry->chunk_size[id] < size)
        id++;
    return id;
}

/* The chunks of one item. */
typedef struct mcl_footprint {
    uint32_t head_class;  /* the only chunk, unless the item is chunked */
    uint32_t full_pieces; /* each a whole chunk of the last class */
    uint32_t rest_class;  /* the piece for what is left over; 0 for none */
} mcl_footprint;

/* `item_size` is from mcl_item_size_of(), for a value of `value_size` bytes. */
mcl_footprint mcl_geometry_footprint(const mcl_geometry *geometry, uint64_t item_size,
                                     uint64_t value_size);

#endif
