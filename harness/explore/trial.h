/* Running the test. Each function here does nothing, and returns false or 0, once the search has
 * ended; and ends it when the budget is spent or the user cancels. */
#ifndef MCL_HARNESS_EXPLORE_TRIAL_H
#define MCL_HARNESS_EXPLORE_TRIAL_H

#include "harness/explore/search.h"

/* Runs the test alone, on the first cluster, and replaces *trial. */
bool mcl_trial_run(mcl_search *search, const mcl_schedule *schedule, unsigned wants,
                   mcl_trial *trial);

/* Runs one plan on each of the first `count` clusters, side by side. Returns how many it ran. */
size_t mcl_trial_run_many(mcl_search *search, const mcl_plan *plans, size_t count,
                          mcl_trial *trials);

void mcl_trial_free(mcl_trial *trial);

/* Runs the test with no fault until it has gone as at first `times` in a row, so that nothing of
 * an earlier run is left. If it will not, the search ends. */
bool mcl_search_come_clean(mcl_search *search, unsigned times);

/* Ends the search with a failure of the harness's own, unless `status` is MCL_OK. */
void mcl_search_check(mcl_search *search, mcl_status status, const mcl_error *error);

#endif
