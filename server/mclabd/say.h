/* mclabd's errors and notices. */
#ifndef MCLABD_SAY_H
#define MCLABD_SAY_H

/* Prints "mclabd: message" to stderr, with control bytes escaped, and returns `exit_code`. */
__attribute__((format(printf, 2, 3))) int mclabd_say(int exit_code, const char *format, ...);

#endif
