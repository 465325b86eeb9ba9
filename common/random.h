/* Seeded random numbers (SplitMix64): the same seed gives the same sequence on every machine. */
#ifndef MCL_COMMON_RANDOM_H
#define MCL_COMMON_RANDOM_H

#include <stdint.h>

typedef struct mcl_random {
    uint64_t state; /* any value is a good seed */
} mcl_random;

static inline uint64_t mcl_random_next(mcl_random *random)
{
    uint64_t x = random->state += 0x9e3779b97f4a7c15u;
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9u;
    x = (x ^ (x >> 27)) * 0x94d049bb133111ebu;
    return x ^ (x >> 31);
}

/* From 0 up to, and not including, `limit`. */
static inline uint32_t mcl_random_below(mcl_random *random, uint32_t limit)
{
    return (uint32_t)(((mcl_random_next(random) >> 32) * limit) >> 32);
}

/* From 0 up to, and not including, 1. */
static inline double mcl_random_unit(mcl_random *random)
{
    return (double)(mcl_random_next(random) >> 11) * 0x1p-53;
}

#endif
