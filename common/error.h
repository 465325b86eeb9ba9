/* Reporting a failure with its cause, and reading a caller's option struct. */
#ifndef MCL_COMMON_ERROR_H
#define MCL_COMMON_ERROR_H

#include <mclab/status.h>

#include "common/os/libc.h"

/* Writes the message, if `error` is not NULL, and returns `status`. */
__attribute__((format(MCL_PRINTF, 3, 4))) mcl_status mcl_fail(mcl_error *error, mcl_status status,
                                                              const char *format, ...);

/* Copies a struct that starts with `size_t size` from a caller, who may have been built against
 * another release. Fields that the caller lacks become zero, as do all when `theirs` is NULL.
 * Fails with MCL_INVALID if `size` was not set, and with MCL_UNSUPPORTED if the caller set a field
 * that this release does not know. */
mcl_status mcl_options_copy(void *ours, size_t our_size, const void *theirs, mcl_error *error);

#endif
