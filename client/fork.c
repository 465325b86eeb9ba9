#include "client/fork.h"

#include <sched.h>
#include <unistd.h>

#include "common/os/memory.h"

bool mcl_fork_detector_init(mcl_fork_detector *detector)
{
    size_t size = sizeof *detector->owner;
    void *page = mcl_memory_map(size);
    if (!page)
        return false;
    detector->owner = page;
    detector->wiped = mcl_memory_wipe_on_fork(page, size);
    mcl_fork_detector_rearm(detector);
    return true;
}

void mcl_fork_detector_free(mcl_fork_detector *detector)
{
    mcl_memory_unmap((void *)detector->owner, sizeof *detector->owner);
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
