/* Waiting for a signal, which only the programs do. Not on Windows. */
#ifndef MCL_OS_SIGNALS_H
#define MCL_OS_SIGNALS_H

#include <signal.h>
#include <stdbool.h>

/* Returns one of `blocked`, or -1 if interrupted. A signal `from_keyboard` has gone to the whole
 * process group. To be waited for on macOS, SIGCHLD must have a handler, if only an empty one. */
int mcl_os_wait_for_signal(const sigset_t *blocked, bool *from_keyboard);

#endif
