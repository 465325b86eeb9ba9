#include <mclab/client_clock.h>

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <time.h>

#include "common/error.h"
#include "common/os/preload.h"

#define END_OF_2100_MS INT64_C(4133980800000)

struct mcl_client_clock {
    _Atomic int64_t ahead_ms;
    pthread_mutex_t lock; /* for changes, so that other processes see them in order */
    mcl_preload *preload; /* NULL until another process is to follow the clock */
};

mcl_status mcl_client_clock_create(mcl_client_clock **out, mcl_error *error)
{
    *out = calloc(1, sizeof **out);
    if (!*out)
        return mcl_fail(error, MCL_NO_MEMORY, "out of memory");
    pthread_mutex_init(&(*out)->lock, NULL);
    return MCL_OK;
}

void mcl_client_clock_destroy(mcl_client_clock *clock)
{
    if (!clock)
        return;
    mcl_preload_close(clock->preload);
    pthread_mutex_destroy(&clock->lock);
    free(clock);
}

mcl_status mcl_client_clock_environment(mcl_client_clock *clock, const char *const **out,
                                        mcl_error *error)
{
    pthread_mutex_lock(&clock->lock);
    mcl_status status = clock->preload ? MCL_OK : mcl_preload_open(&clock->preload, error);
    if (status == MCL_OK)
        mcl_preload_set(clock->preload, clock->ahead_ms);
    *out = status == MCL_OK ? mcl_preload_environment(clock->preload) : NULL;
    pthread_mutex_unlock(&clock->lock);
    return status;
}

static mcl_status advance(mcl_client_clock *clock, int64_t delta_ms, mcl_error *error)
{
    if (delta_ms < 0 || delta_ms > END_OF_2100_MS - (int64_t)time(NULL) * 1000 - clock->ahead_ms)
        return mcl_fail(error, MCL_INVALID,
                        "the clients' clock only goes forward, and not past the year 2100");
    clock->ahead_ms += delta_ms;
    if (clock->preload)
        mcl_preload_set(clock->preload, clock->ahead_ms);
    return MCL_OK;
}

mcl_status mcl_client_clock_advance(mcl_client_clock *clock, int64_t delta_ms, mcl_error *error)
{
    pthread_mutex_lock(&clock->lock);
    mcl_status status = advance(clock, delta_ms, error);
    pthread_mutex_unlock(&clock->lock);
    return status;
}

int64_t mcl_client_clock_ahead_ms(const mcl_client_clock *clock)
{
    return clock->ahead_ms;
}
