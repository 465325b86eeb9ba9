/* The time that a cache sees. It follows real time unless frozen, and can always be moved.
 * Any thread may call any function here, until the clock is destroyed. */
#ifndef MCLAB_CLOCK_H
#define MCLAB_CLOCK_H

#include <stdbool.h>
#include <stdint.h>

#include <mclab/status.h>

MCL_BEGIN_DECLS

typedef struct mcl_clock mcl_clock;

/* Makes a running clock that shows the present. Fails with MCL_NO_MEMORY, leaving *out NULL. */
MCL_API mcl_status mcl_clock_create(mcl_clock **out);

/* Everything that uses the clock must have been released first. NULL is ignored. */
MCL_API void mcl_clock_destroy(mcl_clock *clock);

/* Milliseconds since 1970. Setting the system's date does not affect it. */
MCL_API int64_t mcl_clock_now_ms(const mcl_clock *clock);

/* Stops the clock, or lets it run on from the time that it shows. */
MCL_API void mcl_clock_freeze(mcl_clock *clock, bool frozen);
MCL_API bool mcl_clock_is_frozen(const mcl_clock *clock);

/* Moves the clock, backwards if `delta_ms` is negative. Fails with MCL_INVALID, and changes
 * nothing, if that would leave the years 1971 to 2100: items keep their times in 32 bits. */
MCL_API mcl_status mcl_clock_advance(mcl_clock *clock, int64_t delta_ms);

MCL_END_DECLS

#endif
