/* Real elapsed time, for deadlines and measurements. Expiry uses an mcl_clock instead. */
#ifndef MCL_COMMON_MONOTONIC_H
#define MCL_COMMON_MONOTONIC_H

#include <stdint.h>
#include <time.h>

#define MCL_NS_PER_MS INT64_C(1000000)
#define MCL_NS_PER_S INT64_C(1000000000)

static inline int64_t mcl_monotonic_ns(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * MCL_NS_PER_S + now.tv_nsec;
}

static inline int64_t mcl_monotonic_ms(void)
{
    return mcl_monotonic_ns() / MCL_NS_PER_MS;
}

#endif
