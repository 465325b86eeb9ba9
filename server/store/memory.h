/* Zeroed memory straight from the operating system. It is not resident until it is touched. */
#ifndef MCL_STORE_MEMORY_H
#define MCL_STORE_MEMORY_H

#include <stddef.h>

enum {
    MCL_HUGE_PAGE_SIZE = 2 * 1024 * 1024
};

/* NULL if there is none. A multiple of MCL_HUGE_PAGE_SIZE asks for huge pages: the cache reads
 * memory at random, and with small pages most reads would also miss the address cache (TLB). */
void *mcl_memory_map(size_t size);
void mcl_memory_unmap(void *memory, size_t size);

/* Asks for huge pages in whatever part of any memory is large enough. */
void mcl_memory_prefer_huge(void *memory, size_t size);

/* Gives the memory back and keeps its addresses. */
void mcl_memory_discard(void *memory, size_t size);

#endif
