#include "common/os/memory.h"

#include <stdint.h>
#include <sys/mman.h>

void *mcl_memory_map_huge(size_t size, mcl_huge_when when)
{
    /* A huge page starts at a multiple of its size: map one more, and trim both ends. */
    char *memory = mcl_memory_map(size + MCL_HUGE_PAGE_SIZE);
    if (!memory)
        return NULL;
    size_t before = -(uintptr_t)memory % MCL_HUGE_PAGE_SIZE;
    mcl_memory_unmap(memory, before);
    memory += before;
    mcl_memory_unmap(memory + size, MCL_HUGE_PAGE_SIZE - before);

    /* Where one small page is in use, the kernel goes on with small ones. */
    for (size_t at = 0; when == MCL_HUGE_LATER && at < size; at += MCL_HUGE_PAGE_SIZE)
        *(volatile char *)(memory + at) = 0;
    mcl_memory_prefer_huge(memory, size);
    return memory;
}

void mcl_memory_prefer_huge(void *memory, size_t size)
{
    size_t before = -(uintptr_t)memory % MCL_HUGE_PAGE_SIZE;
    if (size >= before + MCL_HUGE_PAGE_SIZE) {
        size_t whole = (size - before) / MCL_HUGE_PAGE_SIZE * MCL_HUGE_PAGE_SIZE;
        madvise((char *)memory + before, whole, MADV_HUGEPAGE); /* only a hint, so it may fail */
    }
}

void mcl_memory_discard(void *memory, size_t size)
{
    madvise(memory, size, MADV_DONTNEED);
}

bool mcl_memory_wipe_on_fork(void *memory, size_t size)
{
    /* qemu accepts any advice and follows none, so advice that does not exist must fail. */
    return madvise(memory, size, -1) != 0 && madvise(memory, size, MADV_WIPEONFORK) == 0;
}
