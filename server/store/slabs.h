/* The slab allocator: hands pages to classes, and chunks to items.
 *
 *     class 1   page 1  |used|free|used|used|free| ... |         free list -> chunk -> chunk
 *               page 4  |used|used|  not yet cut into chunks  |
 *     class 7   page 2  |   used   |   free   |   used   | ... |
 *     pool      page 3  (no class owns it)
 *
 * Chunks of a class are all alike, so a freed one fits the next item exactly and memory never
 * fragments. The price is that a page stays with its class until mover.c takes it away.
 *
 * Callers hold the store's write lock, except for mcl_slabs_item(). */
#ifndef MCL_STORE_SLABS_H
#define MCL_STORE_SLABS_H

#include "server/store/item.h"
#include "server/store/page_source.h"

/* A mcl_ref is a page number, from 1, followed by the chunk's offset in units of 8 bytes. */
enum {
    MCL_REF_UNIT = 8,
    MCL_REF_OFFSET_BITS = 17,
    MCL_PAGES_MAX = (1 << (32 - MCL_REF_OFFSET_BITS)) - 1,
    MCL_POOL = 0, /* the class of pages that have no owner */
};

typedef struct mcl_page {
    uint32_t mapped_size; /* of the mapping that starts at this page; 0 if none does */
    uint16_t cut;         /* chunks that exist so far: a page is touched only as it fills */
    uint16_t used;
    uint8_t slab_class;
    bool draining;  /* its free chunks are kept off the free list */
    bool discarded; /* in the pool, with its memory given back */
} mcl_page;

typedef struct mcl_slab_class {
    uint32_t chunk_size, chunks_per_page;
    uint32_t pages;
    uint32_t fresh_page; /* the one that is not yet all cut; 0 for none */
    mcl_ref free_list;
    uint64_t used_chunks;
} mcl_slab_class;

typedef struct mcl_slabs {
    char **memory; /* by page number; never moved, because readers use it without the lock */
    mcl_page *pages;
    uint32_t last_page;
    uint32_t held_pages, page_limit; /* discarded pages are not held */
    bool fixed_pages;
    uint64_t uncharged_bytes; /* see mcl_slabs_charged_bytes() */
    mcl_page_source source;
    mcl_geometry geometry;
    mcl_slab_class classes[MCL_CLASS_MAX + 1];
} mcl_slabs;

/* `slabs` is zeroed but for `geometry` and `fixed_pages`. False if memory ran out; destroy it even
 * then. */
bool mcl_slabs_init(mcl_slabs *slabs);
void mcl_slabs_destroy(mcl_slabs *slabs);

/* Pages over a lowered limit are given back as they reach the pool. */
void mcl_slabs_set_limit(mcl_slabs *slabs, uint32_t pages);

/* What counts against -m. If pages are never moved, memcached allocates only the part of each that
 * whole chunks fill, and so fits more of them. */
static inline uint64_t mcl_slabs_charged_bytes(const mcl_slabs *slabs)
{
    return (uint64_t)slabs->held_pages * MCL_PAGE_SIZE - slabs->uncharged_bytes;
}

static inline uint32_t mcl_ref_page(mcl_ref ref)
{
    return ref >> MCL_REF_OFFSET_BITS;
}

static inline size_t mcl_ref_offset(mcl_ref ref)
{
    return (size_t)(ref & ((1u << MCL_REF_OFFSET_BITS) - 1)) * MCL_REF_UNIT;
}

/* `ref` is not 0. */
static inline mcl_item *mcl_slabs_item(const mcl_slabs *slabs, mcl_ref ref)
{
    return (mcl_item *)(slabs->memory[mcl_ref_page(ref)] + mcl_ref_offset(ref));
}

static inline mcl_item *mcl_slabs_item_or_null(const mcl_slabs *slabs, mcl_ref ref)
{
    return ref ? mcl_slabs_item(slabs, ref) : NULL;
}

/* `index` is below the page's `cut`. */
static inline mcl_item *mcl_slabs_chunk(const mcl_slabs *slabs, uint32_t page, uint32_t index)
{
    size_t chunk_size = slabs->classes[slabs->pages[page].slab_class].chunk_size;
    return (mcl_item *)(slabs->memory[page] + index * chunk_size);
}

/* The item that a chunk in use belongs to: itself, unless it is a piece. */
static inline mcl_item *mcl_slabs_owner(const mcl_slabs *slabs, mcl_item *chunk)
{
    return chunk->state == MCL_ITEM_PIECE ? mcl_slabs_item(slabs, chunk->head) : chunk;
}

static inline uint64_t mcl_slabs_free_chunks(const mcl_slab_class *slab_class)
{
    return (uint64_t)slab_class->pages * slab_class->chunks_per_page - slab_class->used_chunks;
}

/* A chunk from the pages that the class has, or NULL. Only its `self` and `state` are set. */
mcl_item *mcl_slabs_take(mcl_slabs *slabs, uint32_t id);
void mcl_slabs_free(mcl_slabs *slabs, mcl_item *chunk);

/* Gives the class a page from the pool, or a new one if the limit allows. As in memcached, a
 * class gets its first page whatever the limit says. */
bool mcl_slabs_grow(mcl_slabs *slabs, uint32_t id);

/* Moving a page: start, free its chunks, finish. If some are still in use, finishing returns false
 * and the page stays where it was. */
void mcl_slabs_start_draining(mcl_slabs *slabs, uint32_t page);
bool mcl_slabs_finish_draining(mcl_slabs *slabs, uint32_t page, uint32_t to);

#endif
