/* What clock_shift.c and the process that preloads it agree on. */
#ifndef MCL_OS_LINUX_CLOCK_SHIFT_H
#define MCL_OS_LINUX_CLOCK_SHIFT_H

#include <stddef.h>
#include <stdint.h>

/* Beside the library lies a file with its name and this ending. Both sides map it. */
#define MCL_CLOCK_SHIFT_ENDING ".ahead"

typedef struct mcl_clock_shift {
    _Atomic int64_t ahead_ms;
} mcl_clock_shift;

/* The built library. libmclab carries it, so that there is nothing else to install or to find. */
extern const unsigned char mcl_clock_shift_library[];
extern const size_t mcl_clock_shift_library_size;

#endif
