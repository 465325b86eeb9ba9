#include "common/os/memory.h"

#include <windows.h>

void *mcl_memory_map(size_t size)
{
    return VirtualAlloc(NULL, size, MEM_RESERVE | MEM_COMMIT, PAGE_READWRITE);
}

void mcl_memory_unmap(void *memory, size_t size)
{
    if (memory && size)
        VirtualFree(memory, 0, MEM_RELEASE);
}

/* Large pages need a privilege that a service should not have. */

void *mcl_memory_map_huge(size_t size, mcl_huge_when when)
{
    (void)when;
    return mcl_memory_map(size);
}

void mcl_memory_prefer_huge(void *memory, size_t size)
{
    (void)memory;
    (void)size;
}

void mcl_memory_discard(void *memory, size_t size)
{
    /* Unlocking pages that are not locked takes them out of the working set. */
    if (VirtualAlloc(memory, size, MEM_RESET, PAGE_READWRITE))
        VirtualUnlock(memory, size);
}
