#include "common/os/memory.h"

#include <sys/mman.h>

void *mcl_memory_map(size_t size)
{
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return memory == MAP_FAILED ? NULL : memory;
}

void mcl_memory_unmap(void *memory, size_t size)
{
    if (memory && size)
        munmap(memory, size);
}
