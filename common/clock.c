/* The whole state is one atomic word, so reading the time takes no lock:
 *
 *   frozen:   the time shown              * 2 + 1
 *   running:  the time shown - monotonic  * 2      */
#include <mclab/clock.h>

#include <stdatomic.h>
#include <stdlib.h>

#include "common/monotonic.h"

#define EARLIEST_MS INT64_C(31536000000) /* 1971 */
#define LATEST_MS INT64_C(4133980800000) /* the end of 2100 */

struct mcl_clock {
    _Atomic int64_t state;
};

static bool frozen_in(int64_t state)
{
    return state % 2 != 0;
}

static int64_t shown_by(int64_t state)
{
    return frozen_in(state) ? state / 2 : state / 2 + mcl_monotonic_ms();
}

static int64_t showing(int64_t now_ms, bool frozen)
{
    return frozen ? now_ms * 2 + 1 : (now_ms - mcl_monotonic_ms()) * 2;
}

mcl_status mcl_clock_create(mcl_clock **out)
{
    *out = malloc(sizeof **out);
    if (!*out)
        return MCL_NO_MEMORY;
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    atomic_init(&(*out)->state, showing((int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000, false));
    return MCL_OK;
}

void mcl_clock_destroy(mcl_clock *clock)
{
    free(clock);
}

int64_t mcl_clock_now_ms(const mcl_clock *clock)
{
    return shown_by(atomic_load(&clock->state));
}

void mcl_clock_freeze(mcl_clock *clock, bool frozen)
{
    int64_t state = atomic_load(&clock->state);
    while (frozen_in(state) != frozen) {
        if (atomic_compare_exchange_weak(&clock->state, &state, showing(shown_by(state), frozen)))
            return;
    }
}

bool mcl_clock_is_frozen(const mcl_clock *clock)
{
    return frozen_in(atomic_load(&clock->state));
}

mcl_status mcl_clock_advance(mcl_clock *clock, int64_t delta_ms)
{
    int64_t state = atomic_load(&clock->state);
    do {
        int64_t now_ms = shown_by(state);
        if (delta_ms < EARLIEST_MS - now_ms || delta_ms > LATEST_MS - now_ms)
            return MCL_INVALID;
    } while (!atomic_compare_exchange_weak(&clock->state, &state, state + delta_ms * 2));
    return MCL_OK;
}
