/* A finding in words. */
#ifndef MCL_HARNESS_EXPLORE_WORDING_H
#define MCL_HARNESS_EXPLORE_WORDING_H

#include "harness/explore/search.h"

/* Such as "needs-cache". */
const char *mcl_bug_kind_name(mcl_bug_kind kind);

/* The key that the finding is about. */
mcl_bytes mcl_bug_key(const mcl_bug *bug);

/* These append one line, without its end. */
void mcl_say_bug(mcl_buffer *out, const mcl_bug *bug);
void mcl_say_replay(mcl_buffer *out, const mcl_search *search, const mcl_bug *bug);
void mcl_say_key(mcl_buffer *out, mcl_bytes key);

const char *mcl_bug_remedy(const mcl_bug *bug);

/* Appends whole lines. */
void mcl_say_events(mcl_buffer *out, const mcl_bug *bug);

/* Appends the lines, safe for a terminal. Each starts with `label` or with as many spaces. */
void mcl_say_lines(mcl_buffer *out, const char *label, mcl_bytes lines);

#endif
