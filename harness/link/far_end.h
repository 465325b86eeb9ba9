/* What the kernel knows of a client's end of a connection, if that is on this machine. */
#ifndef MCL_HARNESS_LINK_FAR_END_H
#define MCL_HARNESS_LINK_FAR_END_H

#include "harness/link/address.h"

/* Whether mcl_process_owns() can tell. Fails with MCL_INVALID if the process cannot be seen, or
 * with MCL_UNSUPPORTED. */
mcl_status mcl_process_check(uint32_t pid, mcl_error *error);

/* The kernel names the inode of the client's socket, and /proc says whether the process has that
 * open. False too if the client has closed its end already. */
bool mcl_process_owns(uint32_t pid, const mcl_ip_address *client, const mcl_ip_address *server);

/* Whether the client has written bytes that have not been acknowledged. False if that is unknown.
 */
bool mcl_far_end_is_sending(const mcl_ip_address *client, const mcl_ip_address *server);

#endif
