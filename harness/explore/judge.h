/* Turns a failed run into a finding, or into nothing.
 *
 *   name its kind -> is its cause known? -> shrink its schedule -> make it fail again and again
 *
 * Most failures have a known cause, and stop at the second stage. */
#ifndef MCL_HARNESS_EXPLORE_JUDGE_H
#define MCL_HARNESS_EXPLORE_JUDGE_H

#include "harness/explore/search.h"

/* Expects a clean state, and leaves one. It may replace *trial. */
void mcl_search_judge(mcl_search *search, const mcl_plan *plan, mcl_trial *trial);

void mcl_bug_free(mcl_bug *bug);

#endif
