#include "common/thread.h"

#include <signal.h>

#include <uv.h>

#include "common/monotonic.h"

int mcl_thread_start(pthread_t *thread, void *(*run)(void *), void *argument)
{
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before); /* a new thread inherits its maker's mask */
    int failure = pthread_create(thread, NULL, run, argument);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return failure;
}

/* On Unix, libuv's conditions and mutexes are pthread's. It knows how each system waits. */

void mcl_condition_init(pthread_cond_t *condition)
{
    uv_cond_init(condition);
}

bool mcl_condition_wait(pthread_cond_t *condition, pthread_mutex_t *lock, int64_t deadline_ns)
{
    int64_t left_ns = deadline_ns - mcl_monotonic_ns();
    return left_ns > 0 && uv_cond_timedwait(condition, lock, (uint64_t)left_ns) == 0;
}
