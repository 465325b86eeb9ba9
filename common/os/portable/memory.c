#include "common/os/memory.h"

#include <sys/mman.h>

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
    /* On macOS, MADV_DONTNEED frees nothing, and MADV_FREE nothing until memory is short. */
    if (mmap(memory, size, PROT_READ | PROT_WRITE, MAP_FIXED | MAP_PRIVATE | MAP_ANONYMOUS, -1,
             0) == MAP_FAILED)
        madvise(memory, size, MADV_FREE);
}

bool mcl_memory_wipe_on_fork(void *memory, size_t size)
{
    (void)memory;
    (void)size;
    return false;
}
