/* A socket on the cluster's loop. */
#ifndef MCL_HARNESS_LINK_SOCKET_H
#define MCL_HARNESS_LINK_SOCKET_H

#include "common/os/port.h"
#include "harness/faults/address.h"
#include "server/net/system.h"

typedef struct mcl_socket {
    uv_poll_t poll; /* first, so that a callback's handle is the socket */
    uv_poll_cb on_ready;
    int fd;
    int events; /* being watched for */
    bool open;
} mcl_socket;

/* Takes over `fd`, and closes it on failure. Returns 0 or an errno. */
int mcl_socket_open(mcl_socket *socket, uv_loop_t *loop, int fd, uv_poll_cb on_ready, void *data);

/* Watches for UV_READABLE, UV_WRITABLE, both or neither. */
void mcl_socket_watch(mcl_socket *socket, int events);

/* To be called first in `on_ready`: libuv stops watching a socket that has failed. */
void mcl_socket_woke(mcl_socket *socket, int status);

/* Ends a connection, in an orderly way or with a reset, and closes it. Calls `on_closed` later
 * unless that is NULL. The socket's memory must last until the loop has run again. */
void mcl_socket_close(mcl_socket *socket, bool reset, uv_close_cb on_closed);

#endif
