/* A finding in words. */
#ifndef MCL_HARNESS_EXPLORE_WORDING_H
#define MCL_HARNESS_EXPLORE_WORDING_H

#include "harness/explore/search.h"

/* Such as "needs-cache". */
const char *mcl_cause_kind_name(mcl_cause_kind kind);

/* The key that the finding is about. */
mcl_bytes mcl_cause_key(const mcl_cause *cause);

/* These append one line, without its end. */
void mcl_say_cause(mcl_buffer *out, const mcl_cause *cause);
void mcl_say_replay(mcl_buffer *out, const mcl_search *search, const mcl_cause *cause);
void mcl_say_key(mcl_buffer *out, mcl_bytes key);

const char *mcl_cause_remedy(const mcl_cause *cause);

/* Appends whole lines. */
void mcl_say_events(mcl_buffer *out, const mcl_cause *cause);

/* Appends the lines, safe for a terminal. Each starts with `label` or with as many spaces. */
void mcl_say_lines(mcl_buffer *out, const char *label, mcl_bytes lines);

#endif
