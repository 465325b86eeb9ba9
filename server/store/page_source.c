#include "server/store/page_source.h"

#include "common/os/memory.h"
#include "server/store/geometry.h"

/* Huge pages speed reads up by nothing in a cache of 100 MiB, by 3% in one of 250 and by 19% in one
 * of 900. Requests wait for them only while the cache is being loaded in bulk. */
enum {
    HUGE_FROM_PAGES = 128,
    BULK_RECENT_PAGES = 128,
};

/* A huge page holds two of ours. It is resident all at once, so it waits until a class has filled a
 * page. */
static bool deserves_huge_page(mcl_page_demand demand)
{
    return demand.held_pages >= HUGE_FROM_PAGES && !demand.first_of_class &&
           demand.held_pages + 2 <= demand.page_limit;
}

char *mcl_page_source_take(mcl_page_source *source, mcl_page_demand demand, uint32_t *mapped_size)
{
    char *memory = source->spare;
    source->spare = NULL;
    if (memory) {
        *mapped_size = 0;
    } else if (deserves_huge_page(demand)) {
        bool in_bulk = source->recent_pages >= BULK_RECENT_PAGES;
        *mapped_size = MCL_HUGE_PAGE_SIZE;
        memory = mcl_memory_map_huge(*mapped_size, in_bulk ? MCL_HUGE_AT_ONCE : MCL_HUGE_LATER);
        source->spare = memory ? memory + MCL_PAGE_SIZE : NULL;
    } else {
        *mapped_size = MCL_PAGE_SIZE;
        memory = mcl_memory_map(*mapped_size);
    }
    source->recent_pages += memory != NULL;
    return memory;
}

void mcl_page_source_tick(mcl_page_source *source)
{
    source->recent_pages /= 2;
}
