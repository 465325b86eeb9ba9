/* What the kernel knows of a client's end of a connection, if that is on this machine. Only Linux
 * says much. Not on Windows. */
#ifndef MCL_OS_FAR_END_H
#define MCL_OS_FAR_END_H

#include <mclab/status.h>

#include "common/buffer.h"
#include "common/ip_address.h"

/* Whether mcl_process_owns() can tell. Fails with MCL_INVALID if the process cannot be seen, or
 * with MCL_UNSUPPORTED. */
mcl_status mcl_process_check(uint32_t pid, mcl_error *error);

/* A process, and what has been learnt about its sockets. Set `pid` in a zeroed one. */
typedef struct mcl_process {
    uint32_t pid;
    mcl_buffer sockets; /* as they were when last listed, */
    bool complete;      /* and whether the caller knows that none of interest is newer */
    int last_found;     /* a descriptor, near which the next connection is likely to be */
} mcl_process;

/* Before questions about many connections: list, and set `complete` until they are over. */
void mcl_process_list_sockets(mcl_process *process);

/* False too if the client has closed its end already. */
bool mcl_process_owns(mcl_process *process, const mcl_ip_address *client,
                      const mcl_ip_address *server);

enum {
    MCL_ACKNOWLEDGED_BY_MS = 120 /* left to itself, macOS waits for up to 100 ms, and Linux 40 */
};

/* Acknowledges at once what has been read from `fd`, our end. False if the system cannot. */
bool mcl_far_end_acknowledge(int fd);

/* A client's send() returns while its kernel still holds the bytes: the rest of a large value, or
 * with Nagle's algorithm a second `noreply` request, which waits for an acknowledgement that our
 * kernel puts off. This hurries them if it can, and says whether some may still come. `fd` is our
 * end, on which nothing has arrived for `quiet_ms`. */
bool mcl_far_end_is_sending(int fd, const mcl_ip_address *client, const mcl_ip_address *server,
                            uint64_t quiet_ms);

#endif
