/* Sockets and event loops, with the care that they need inside somebody else's process. */
#ifndef MCL_SERVER_NET_SYSTEM_H
#define MCL_SERVER_NET_SYSTEM_H

#include <sys/socket.h>
#include <unistd.h>

#include <uv.h>

#include "common/bytes.h"

/* What memcached tells a client that is over its connection limit. */
#define MCL_TOO_MANY_CONNECTIONS MCL_LITERAL("ERROR Too many open connections\r\n")

/* Sets an int option, and returns whether that worked. */
bool mcl_socket_set(int fd, int level, int option, int value);

/* Ends a connection or a listener. close() alone would not, while a child that the host has forked
 * holds a copy of the descriptor. */
void mcl_hang_up(int fd);

/* Sends a newcomer one short reply, and hangs up. */
void mcl_turn_away(int fd, mcl_bytes reply);

/* uv_loop_init() on a zeroed loop, leaving nothing open if it fails. */
int mcl_uv_loop_init(uv_loop_t *loop);

/* Closes the handles that are still open, runs the last callbacks, and closes the loop. */
void mcl_uv_loop_close(uv_loop_t *loop);

#endif
