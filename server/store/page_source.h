/* Where the slab allocator's pages come from. This is tuning: a reader may skip it, and think of
 * one malloc() for each page, which is what memcached does. */
#ifndef MCL_STORE_PAGE_SOURCE_H
#define MCL_STORE_PAGE_SOURCE_H

#include <stdbool.h>
#include <stdint.h>

typedef struct mcl_page_source {
    uint32_t recent_pages; /* handed out lately; halved each second */
    char *spare;           /* the unused half of the last huge page */
} mcl_page_source;

/* What the allocator can say about the page that it wants. */
typedef struct mcl_page_demand {
    uint32_t held_pages, page_limit;
    bool first_of_class;
} mcl_page_demand;

/* MCL_PAGE_SIZE zeroed bytes, or NULL. In the end the caller unmaps *mapped_size bytes there. */
char *mcl_page_source_take(mcl_page_source *source, mcl_page_demand demand, uint32_t *mapped_size);

/* Call it once a second. */
void mcl_page_source_tick(mcl_page_source *source);

#endif
