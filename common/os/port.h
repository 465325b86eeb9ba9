/* What the kernel must be told for a node's failure to look real. Not on Windows.
 *
 *                       on Linux                        elsewhere
 *   refuse              the port stays ours             only other clusters leave the port alone
 *   ignore              connect() hangs                 connect() succeeds
 *   after a fork()      the same                        a child's copy keeps a socket alive
 *
 * Failures are libuv's error codes. */
#ifndef MCL_OS_PORT_H
#define MCL_OS_PORT_H

#include "common/ip_address.h"

/* Whether this build has the left column, and all else that common/os/linux gives. */
extern const bool mcl_os_uses_linux_calls;

enum {
    /* Clients that may wait to be accepted, if the kernel allows it. musl's SOMAXCONN is only 128.
     */
    MCL_PORT_BACKLOG = 4096
};

/* How a port meets a client that connects. */
typedef enum mcl_welcome {
    MCL_WELCOME_REFUSE,
    MCL_WELCOME_ACCEPT,
    MCL_WELCOME_IGNORE,
} mcl_welcome;

/* Returns a socket that is bound to the address. A port of 0 is replaced by a free one. */
int mcl_os_bind(mcl_ip_address *address);

/* The same, for a socket that is to change its welcome. It starts at MCL_WELCOME_REFUSE. */
int mcl_os_take_port(mcl_ip_address *address);

/* No loop may be watching `fd`, because the socket behind that number may be replaced. */
int mcl_os_change_welcome(int fd, const mcl_ip_address *address, mcl_welcome from, mcl_welcome to);

/* Ends a connection with a reset, and closes it. */
void mcl_os_reset(int fd);

#endif
