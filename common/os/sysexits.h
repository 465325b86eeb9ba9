/* The exit codes of sysexits(3), which memcached uses and Windows has no header for. */
#ifndef MCL_OS_SYSEXITS_H
#define MCL_OS_SYSEXITS_H

#ifdef _WIN32
#define EX_USAGE 64
#define EX_OSERR 71
#else
#include <sysexits.h>
#endif

#endif
