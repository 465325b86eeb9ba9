/* mclabd's errors and notices. */
#ifndef MCLABD_SAY_H
#define MCLABD_SAY_H

#include "common/os/libc.h"

/* Prints "mclabd: message" as an error, with control bytes escaped, and returns `exit_code`. */
__attribute__((format(MCL_PRINTF, 2, 3))) int mclabd_say(int exit_code, const char *format, ...);

#endif
