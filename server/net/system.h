/* Two system calls that need more care inside somebody else's process. */
#ifndef MCL_SERVER_NET_SYSTEM_H
#define MCL_SERVER_NET_SYSTEM_H

#include <sys/socket.h>
#include <unistd.h>

#include <uv.h>

/* Ends a connection or a listener. close() alone would not, while a child that the host has forked
 * holds a copy of the descriptor. */
static inline void mcl_hang_up(int fd)
{
    shutdown(fd, SHUT_RDWR);
    close(fd);
}

/* uv_loop_init() on a zeroed loop. libuv 1.44 leaves its epoll descriptor open when it cannot get
 * the others. */
static inline int mcl_uv_loop_init(uv_loop_t *loop)
{
    int failure = uv_loop_init(loop);
    if (failure && uv_backend_fd(loop) > 0)
        close(uv_backend_fd(loop));
    return failure;
}

#endif
