#include "client/fork.h"

#include <sched.h>
#include <sys/mman.h>
#include <unistd.h>

bool mcl_fork_detector_init(mcl_fork_detector *detector)
{
    size_t size = sizeof *detector->owner;
    void *page = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (page == MAP_FAILED)
        return false;
    detector->owner = page;
    detector->wiped = madvise(page, size, MADV_WIPEONFORK) == 0;
    mcl_fork_detector_rearm(detector);
    return true;
}

void mcl_fork_detector_free(mcl_fork_detector *detector)
{
    if (detector->owner)
        munmap((void *)detector->owner, sizeof *detector->owner);
}

bool mcl_fork_detector_claim(mcl_fork_detector *detector)
{
    int owner = atomic_load(detector->owner);
    if (detector->wiped && owner > 0)
        return false;
    for (int self = getpid(); owner != self; owner = atomic_load(detector->owner)) {
        if (owner != -self && atomic_compare_exchange_strong(detector->owner, &owner, -self))
            return true;
        sched_yield();
    }
    return false;
}

void mcl_fork_detector_rearm(mcl_fork_detector *detector)
{
    atomic_store(detector->owner, getpid());
}
