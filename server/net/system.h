/* What the server and the harness's links both do with sockets and event loops. */
#ifndef MCL_SERVER_NET_SYSTEM_H
#define MCL_SERVER_NET_SYSTEM_H

#include "common/bytes.h"
#include "common/os/socket.h"

/* What memcached tells a client that is over its connection limit. */
#define MCL_TOO_MANY_CONNECTIONS MCL_LITERAL("ERROR Too many open connections\r\n")

/* Sends a newcomer one short reply, and hangs up. */
void mcl_turn_away(int fd, mcl_bytes reply);

/* Closes the handles that are still open, runs the last callbacks, and closes the loop. */
void mcl_uv_loop_close(uv_loop_t *loop);

#endif
