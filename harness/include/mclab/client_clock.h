/* The clock that clients see. A client waits out its own timers before it gives a node up or tries
 * it again, and a test that moves this clock need not wait with it.
 *
 * It shows real time plus all that it has been advanced by, and never goes back. Give it to a
 * cluster in mcl_cluster_options, and mcl_cluster_advance() moves it too. Any thread may call any
 * function here, until the clock is destroyed. */
#ifndef MCLAB_CLIENT_CLOCK_H
#define MCLAB_CLIENT_CLOCK_H

#include <stdint.h>

#include <mclab/status.h>

MCL_BEGIN_DECLS

typedef struct mcl_client_clock mcl_client_clock;

/* Makes a clock that shows real time. Fails with MCL_NO_MEMORY, leaving *out NULL. */
MCL_API mcl_status mcl_client_clock_create(mcl_client_clock **out, mcl_error *error);

/* Stop its cluster first. NULL is ignored. */
MCL_API void mcl_client_clock_destroy(mcl_client_clock *clock);

/* Gives the variables that make a new process, and its children, follow this clock: a list of
 * "NAME=value" that ends with NULL, and that the clock owns. Fails with MCL_UNSUPPORTED where that
 * cannot be done, or with MCL_NO_MEMORY or MCL_SYSTEM_ERROR. */
MCL_API mcl_status mcl_client_clock_environment(mcl_client_clock *clock, const char *const **out,
                                                mcl_error *error);

/* Moves this clock alone, so that timers run out and no item expires. Fails with MCL_INVALID if
 * that is backwards or past the year 2100. */
MCL_API mcl_status mcl_client_clock_advance(mcl_client_clock *clock, int64_t delta_ms,
                                            mcl_error *error);

/* How far it is ahead of real time. A client in this process adds that to the time it reads. */
MCL_API int64_t mcl_client_clock_ahead_ms(const mcl_client_clock *clock);

MCL_END_DECLS

#endif
