/* Finds out whether a connection comes from a given process on this machine. The kernel names the
 * inode of the client's socket, and /proc says whether the process has that open. */
#ifndef MCL_HARNESS_LINK_OWNER_H
#define MCL_HARNESS_LINK_OWNER_H

#include "harness/link/address.h"

/* Whether mcl_process_owns() can tell. Fails with MCL_INVALID if the process cannot be seen, or
 * with MCL_UNSUPPORTED. */
mcl_status mcl_process_check(uint32_t pid, mcl_error *error);

/* False too if the client has closed its end already. */
bool mcl_process_owns(uint32_t pid, const mcl_ip_address *client, const mcl_ip_address *server);

#endif
