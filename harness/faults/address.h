/* Socket addresses as the user of a cluster gives them, matches them and sees them. */
#ifndef MCL_HARNESS_LINK_ADDRESS_H
#define MCL_HARNESS_LINK_ADDRESS_H

#include "server/net/address.h"

enum {
    MCL_ADDRESS_TEXT_MAX = 64
};

/* Reads a numeric `host`, `host:port` or `[host]:port`. Without a port, the port is 0. */
bool mcl_address_parse(const char *text, mcl_ip_address *out);

/* The same, and the host may be a name; IPv4 is preferred. `what` names the text in an error.
 * Fails with MCL_INVALID. */
mcl_status mcl_address_resolve(const char *what, mcl_bytes text, mcl_ip_address *out,
                               mcl_error *error);

/* Whether `address` has the host of `wanted`, and its port unless that is 0. */
bool mcl_address_fits(const mcl_ip_address *address, const mcl_ip_address *wanted);

/* Where to connect to reach a listener: loopback if it listens on every address. */
mcl_ip_address mcl_address_reachable(const mcl_ip_address *listening);

/* Writes "::1" in INET6_ADDRSTRLEN bytes. */
void mcl_address_host(const mcl_ip_address *address, char *text);

/* Writes "[::1]:11211" in MCL_ADDRESS_TEXT_MAX bytes. */
void mcl_address_text(const mcl_ip_address *address, char *text);

#endif
