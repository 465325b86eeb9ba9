/* IPv4 and IPv6 socket addresses, and their text. */
#ifndef MCL_HARNESS_LINK_ADDRESS_H
#define MCL_HARNESS_LINK_ADDRESS_H

#include <netinet/in.h>
#include <stdbool.h>

#include <mclab/status.h>

typedef union mcl_address {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
} mcl_address;

enum {
    MCL_ADDRESS_TEXT_MAX = 64
};

socklen_t mcl_address_size(const mcl_address *address);
uint16_t mcl_address_port(const mcl_address *address);
void mcl_address_set_port(mcl_address *address, uint16_t port);

/* Reads a numeric `host`, `host:port` or `[host]:port`. Without a port, the port is 0. */
bool mcl_address_parse(const char *text, mcl_address *out);

/* The same, and the host may be a name; IPv4 is preferred. `what` names the text in an error.
 * Fails with MCL_INVALID. */
mcl_status mcl_address_resolve(const char *what, mcl_bytes text, mcl_address *out,
                               mcl_error *error);

/* Whether `address` has the host of `wanted`, and its port unless that is 0. */
bool mcl_address_fits(const mcl_address *address, const mcl_address *wanted);

/* Where to connect to reach a listener: loopback if it listens on every address. */
mcl_address mcl_address_reachable(const mcl_address *listening);

/* Writes "::1" in INET6_ADDRSTRLEN bytes. */
void mcl_address_host(const mcl_address *address, char *text);

/* Writes "[::1]:11211" in MCL_ADDRESS_TEXT_MAX bytes. */
void mcl_address_text(const mcl_address *address, char *text);

#endif
