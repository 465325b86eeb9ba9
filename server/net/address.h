/* An IPv4 or IPv6 socket address, and how memcached spells one. */
#ifndef MCL_SERVER_NET_ADDRESS_H
#define MCL_SERVER_NET_ADDRESS_H

#include <netdb.h>
#include <netinet/in.h>

#include "common/bytes.h"

enum {
    MCL_ADDRESS_SIZE = 120
};

typedef union mcl_ip_address {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
} mcl_ip_address;

static inline bool mcl_address_is_v4(const mcl_ip_address *address)
{
    return address->any.sa_family == AF_INET;
}

socklen_t mcl_address_size(const mcl_ip_address *address);
uint16_t mcl_address_port(const mcl_ip_address *address);
void mcl_address_set_port(mcl_ip_address *address, uint16_t port);

/* As `stats conns` shows it: "tcp:127.0.0.1:11211" or "tcp6:[::1]:11211". */
void mcl_address_format(const mcl_ip_address *address, char out[MCL_ADDRESS_SIZE]);

/* Reads "host", "host:port", "::1", "[::1]" or "[::1]:port". *port stays if there is none. */
bool mcl_address_split(mcl_bytes text, char host[NI_MAXHOST], uint16_t *port);

#endif
