/* Tells the kinds of failure apart, and one cause from another. */
#ifndef MCL_HARNESS_EXPLORE_KINDS_H
#define MCL_HARNESS_EXPLORE_KINDS_H

#include "harness/explore/search.h"

/* A failure with its kind, and the shape of the key that it is about. */
typedef struct mcl_suspicion {
    mcl_bug_kind kind;
    mcl_plan plan;
    uint64_t shape;
} mcl_suspicion;

/* Works out why the plan failed, which may take runs of its neighbours. True if the cause seems to
 * be a new one. */
bool mcl_search_suspect(mcl_search *search, const mcl_plan *plan, const mcl_trial *trial,
                        mcl_suspicion *out);

#endif
