/* What a search has found, for a terminal and as JSON. */
#ifndef MCL_HARNESS_EXPLORE_REPORT_H
#define MCL_HARNESS_EXPLORE_REPORT_H

#include "harness/explore/search.h"

/* NULL if memory ran out. */
mcl_exploration *mcl_search_report(const mcl_search *search);

#endif
