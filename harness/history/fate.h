/* What became of a key's copy on one node, in a sentence. */
#ifndef MCL_HARNESS_HISTORY_FATE_H
#define MCL_HARNESS_HISTORY_FATE_H

#include "harness/history/keys.h"

/* A copy, and what is known of its node. */
typedef struct mcl_whereabouts {
    mcl_copy copy;
    uint64_t lost_at, flushed_at;
    uint32_t flushed_time, flush_due, now;
} mcl_whereabouts;

/* Writes the sentence, and returns the state of an mcl_fate. */
const char *mcl_describe_fate(mcl_buffer *out, const mcl_whereabouts *at);

#endif
