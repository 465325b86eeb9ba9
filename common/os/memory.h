/* Zeroed memory straight from the operating system. It is not resident until it is touched. */
#ifndef MCL_OS_MEMORY_H
#define MCL_OS_MEMORY_H

#include <stdbool.h>
#include <stddef.h>

enum {
    MCL_HUGE_PAGE_SIZE = 2 * 1024 * 1024
};

/* NULL if there is none. */
void *mcl_memory_map(size_t size);

/* Huge pages make random reads of a lot of memory cheaper, because addresses are translated through
 * smaller tables. But making one takes 0.25 ms, or 4 ms if a hypervisor has to find the memory.
 * Only Linux is asked for them. */
typedef enum mcl_huge_when {
    MCL_HUGE_AT_ONCE, /* the thread that first touches it waits */
    MCL_HUGE_LATER,   /* the kernel converts small pages by itself, some 100 MiB a minute */
} mcl_huge_when;

/* `size` is a multiple of MCL_HUGE_PAGE_SIZE. NULL if there is no memory. */
void *mcl_memory_map_huge(size_t size, mcl_huge_when when);
void mcl_memory_unmap(void *memory, size_t size);

/* Asks for huge pages in whatever part of any memory is large enough. */
void mcl_memory_prefer_huge(void *memory, size_t size);

/* Gives the memory back and keeps its addresses. What they hold afterwards is unknown. */
void mcl_memory_discard(void *memory, size_t size);

/* Has a forked child find the memory zeroed. False if the system will not. Not on Windows. */
bool mcl_memory_wipe_on_fork(void *memory, size_t size);

#endif
