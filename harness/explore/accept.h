/* The user's list of known findings: KIND, KIND:PATTERN, key:PATTERN and test:PATTERN. */
#ifndef MCL_HARNESS_EXPLORE_ACCEPT_H
#define MCL_HARNESS_EXPLORE_ACCEPT_H

#include "harness/explore/search.h"

/* Takes the next entry off a list with commas or newlines, without the blanks around it. */
mcl_bytes mcl_take_entry(mcl_bytes *list);

/* `list` and `test` may be NULL. Checking fails with MCL_INVALID. */
mcl_status mcl_accept_check(const char *list, mcl_error *error);
bool mcl_accepts(const char *list, mcl_bug_kind kind, mcl_bytes key, const char *test);

#endif
