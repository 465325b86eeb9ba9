/* A number for each of many names, such as the hits of each key. A name is known only by its
 * 64-bit hash, so it need not be kept. */
#ifndef MCL_CONTROL_COUNTS_H
#define MCL_CONTROL_COUNTS_H

#include <stdint.h>

#include "common/bytes.h"

typedef struct control_count {
    uint64_t hash; /* 0 in a free slot */
    uint32_t number;
} control_count;

/* Zeroed, it is empty. */
typedef struct control_counts {
    control_count *slots;
    size_t capacity, used;
    uint32_t spare; /* stands in for every number once memory has run out */
    bool failed;
} control_counts;

/* The name's number, which starts at 0. The pointer is good until the next call. */
uint32_t *control_counts_at(control_counts *counts, mcl_bytes name);

/* The same, without adding the name. */
uint32_t control_counts_get(const control_counts *counts, mcl_bytes name);

void control_counts_free(control_counts *counts);

#endif
