/* Moves the clocks of other processes, by having them load a library before the C library. Only
 * Linux can. Not on Windows. */
#ifndef MCL_OS_PRELOAD_H
#define MCL_OS_PRELOAD_H

#include <stdint.h>

#include <mclab/status.h>

typedef struct mcl_preload mcl_preload;

/* Their clocks start at real time. Fails with MCL_UNSUPPORTED, MCL_NO_MEMORY or MCL_SYSTEM_ERROR,
 * leaving *out NULL. */
mcl_status mcl_preload_open(mcl_preload **out, mcl_error *error);

/* Processes that still run keep the time that they have. NULL is ignored. */
void mcl_preload_close(mcl_preload *preload);

/* "NAME=value" for each variable that such a process needs, and then NULL. */
const char *const *mcl_preload_environment(const mcl_preload *preload);

/* The processes see the new time at their next look. */
void mcl_preload_set(mcl_preload *preload, int64_t ahead_ms);

#endif
