#include "server/store/slabs.h"

#include <stdlib.h>

#include "common/os/memory.h"

/* The two tables have room for every page there could be. Unused entries are never touched. */
enum {
    ADDRESSES_SIZE = (MCL_PAGES_MAX + 1) * sizeof(char *),
    TABLES_SIZE = ADDRESSES_SIZE + (MCL_PAGES_MAX + 1) * sizeof(mcl_page),
};

bool mcl_slabs_init(mcl_slabs *slabs)
{
    for (uint32_t id = 1; id <= slabs->geometry.last_class; id++) {
        slabs->classes[id].chunk_size = slabs->geometry.chunk_size[id];
        slabs->classes[id].chunks_per_page = MCL_PAGE_SIZE / slabs->geometry.chunk_size[id];
    }
    char *tables = mcl_memory_map(TABLES_SIZE);
    if (!tables)
        return false;
    slabs->memory = (char **)tables;
    slabs->pages = (mcl_page *)(tables + ADDRESSES_SIZE);
    return true;
}

void mcl_slabs_destroy(mcl_slabs *slabs)
{
    for (uint32_t page = 1; page <= slabs->last_page; page++)
        mcl_memory_unmap(slabs->memory[page], slabs->pages[page].mapped_size);
    mcl_memory_unmap(slabs->memory, TABLES_SIZE);
}

/* The free list. It is linked both ways so that one page's chunks can be picked out of it. The
 * first chunk's `newer` is not kept up, which spares taking a chunk a cache miss. */

static void push_free(mcl_slabs *slabs, mcl_slab_class *slab_class, mcl_item *chunk)
{
    chunk->older = slab_class->free_list;
    if (chunk->older)
        mcl_slabs_item(slabs, chunk->older)->newer = chunk->self;
    slab_class->free_list = chunk->self;
}

static void remove_free(mcl_slabs *slabs, mcl_slab_class *slab_class, const mcl_item *chunk)
{
    if (slab_class->free_list == chunk->self) {
        slab_class->free_list = chunk->older;
        return;
    }
    mcl_slabs_item(slabs, chunk->newer)->older = chunk->older;
    if (chunk->older)
        mcl_slabs_item(slabs, chunk->older)->newer = chunk->newer;
}

/* Chunks */

static mcl_item *cut_chunk(mcl_slabs *slabs, mcl_slab_class *slab_class)
{
    uint32_t page = slab_class->fresh_page;
    uint32_t index = slabs->pages[page].cut++;
    if (index + 1 == slab_class->chunks_per_page)
        slab_class->fresh_page = 0;

    mcl_item *chunk = mcl_slabs_chunk(slabs, page, index);
    chunk->self = page << MCL_REF_OFFSET_BITS | index * slab_class->chunk_size / MCL_REF_UNIT;
    chunk->state = MCL_ITEM_FREE;
    return chunk;
}

mcl_item *mcl_slabs_take(mcl_slabs *slabs, uint32_t id)
{
    mcl_slab_class *slab_class = &slabs->classes[id];
    mcl_item *chunk;
    if (slab_class->free_list) {
        chunk = mcl_slabs_item(slabs, slab_class->free_list);
        remove_free(slabs, slab_class, chunk);
    } else if (slab_class->fresh_page) {
        chunk = cut_chunk(slabs, slab_class);
    } else {
        return NULL;
    }
    chunk->state = MCL_ITEM_RESERVED;
    slabs->pages[mcl_ref_page(chunk->self)].used++;
    slab_class->used_chunks++;
    return chunk;
}

void mcl_slabs_free(mcl_slabs *slabs, mcl_item *chunk)
{
    mcl_page *page = &slabs->pages[mcl_ref_page(chunk->self)];
    mcl_slab_class *slab_class = &slabs->classes[page->slab_class];
    chunk->state = MCL_ITEM_FREE;
    page->used--;
    slab_class->used_chunks--;
    if (!page->draining)
        push_free(slabs, slab_class, chunk);
}

/* Pages */

static void cut_whole_page(mcl_slabs *slabs, mcl_slab_class *slab_class)
{
    while (slab_class->fresh_page)
        push_free(slabs, slab_class, cut_chunk(slabs, slab_class));
}

static void assign_page(mcl_slabs *slabs, uint32_t page, uint32_t id)
{
    mcl_slab_class *slab_class = &slabs->classes[id];
    slabs->pages[page].slab_class = (uint8_t)id;
    slabs->pages[page].cut = 0;
    slab_class->pages++;
    if (id != MCL_POOL) {
        cut_whole_page(slabs, slab_class);
        slab_class->fresh_page = page;
    }
}

static uint32_t find_in_pool(const mcl_slabs *slabs, bool discarded)
{
    for (uint32_t page = 1; page <= slabs->last_page; page++) {
        if (slabs->pages[page].slab_class == MCL_POOL && slabs->pages[page].discarded == discarded)
            return page;
    }
    return 0;
}

static uint32_t new_page(mcl_slabs *slabs, bool first_of_class)
{
    if (slabs->last_page == MCL_PAGES_MAX)
        return 0;
    uint32_t page = slabs->last_page + 1;
    mcl_page_demand demand = {slabs->held_pages, slabs->page_limit, first_of_class};
    slabs->memory[page] =
        mcl_page_source_take(&slabs->source, demand, &slabs->pages[page].mapped_size);
    return slabs->memory[page] ? ++slabs->last_page : 0;
}

static uint32_t acquire_page(mcl_slabs *slabs, const mcl_slab_class *slab_class)
{
    bool first_of_class = slab_class->pages == 0;
    uint32_t uncharged = slabs->fixed_pages ? MCL_PAGE_SIZE % slab_class->chunk_size : 0;
    if (!first_of_class && mcl_slabs_charged_bytes(slabs) + MCL_PAGE_SIZE - uncharged >
                               (uint64_t)slabs->page_limit * MCL_PAGE_SIZE)
        return 0;
    uint32_t page = slabs->held_pages < slabs->last_page ? find_in_pool(slabs, true)
                                                         : new_page(slabs, first_of_class);
    if (page) {
        slabs->pages[page].discarded = false;
        slabs->held_pages++;
        slabs->uncharged_bytes += uncharged;
    }
    return page;
}

bool mcl_slabs_grow(mcl_slabs *slabs, uint32_t id)
{
    uint32_t page;
    if (slabs->classes[MCL_POOL].pages) {
        page = find_in_pool(slabs, false);
        slabs->classes[MCL_POOL].pages--;
    } else {
        page = acquire_page(slabs, &slabs->classes[id]);
    }
    if (page)
        assign_page(slabs, page, id);
    return page != 0;
}

void mcl_slabs_set_limit(mcl_slabs *slabs, uint32_t pages)
{
    slabs->page_limit = pages;
    while (slabs->held_pages > pages && slabs->classes[MCL_POOL].pages) {
        uint32_t page = find_in_pool(slabs, false);
        mcl_memory_discard(slabs->memory[page], MCL_PAGE_SIZE);
        slabs->pages[page].discarded = true;
        slabs->classes[MCL_POOL].pages--;
        slabs->held_pages--;
    }
}

void mcl_slabs_start_draining(mcl_slabs *slabs, uint32_t page)
{
    mcl_slab_class *slab_class = &slabs->classes[slabs->pages[page].slab_class];
    if (slab_class->fresh_page == page)
        cut_whole_page(slabs, slab_class);
    slabs->pages[page].draining = true;
    for (uint32_t i = 0; i < slab_class->chunks_per_page; i++) {
        const mcl_item *chunk = mcl_slabs_chunk(slabs, page, i);
        if (chunk->state == MCL_ITEM_FREE)
            remove_free(slabs, slab_class, chunk);
    }
}

bool mcl_slabs_finish_draining(mcl_slabs *slabs, uint32_t page, uint32_t to)
{
    mcl_slab_class *slab_class = &slabs->classes[slabs->pages[page].slab_class];
    slabs->pages[page].draining = false;
    if (slabs->pages[page].used == 0) {
        slab_class->pages--;
        assign_page(slabs, page, to);
        mcl_slabs_set_limit(slabs, slabs->page_limit);
        return true;
    }
    for (uint32_t i = 0; i < slab_class->chunks_per_page; i++) {
        mcl_item *chunk = mcl_slabs_chunk(slabs, page, i);
        if (chunk->state == MCL_ITEM_FREE)
            push_free(slabs, slab_class, chunk);
    }
    return false;
}
