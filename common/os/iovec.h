/* struct iovec: one of several pieces of memory that are sent or received by a single call. */
#ifndef MCL_OS_IOVEC_H
#define MCL_OS_IOVEC_H

#ifdef _WIN32
#include <stddef.h>

struct iovec {
    void *iov_base;
    size_t iov_len;
};
#else
#include <sys/uio.h>
#endif

#endif
