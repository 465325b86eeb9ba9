/* An IPv4 or IPv6 socket address. */
#ifndef MCL_COMMON_IP_ADDRESS_H
#define MCL_COMMON_IP_ADDRESS_H

#include "common/os/socket.h"

typedef union mcl_ip_address {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
} mcl_ip_address;

static inline bool mcl_address_is_v4(const mcl_ip_address *address)
{
    return address->any.sa_family == AF_INET;
}

static inline socklen_t mcl_address_size(const mcl_ip_address *address)
{
    return mcl_address_is_v4(address) ? sizeof address->v4 : sizeof address->v6;
}

static inline uint16_t mcl_address_port(const mcl_ip_address *address)
{
    return ntohs(mcl_address_is_v4(address) ? address->v4.sin_port : address->v6.sin6_port);
}

static inline void mcl_address_set_port(mcl_ip_address *address, uint16_t port)
{
    *(mcl_address_is_v4(address) ? &address->v4.sin_port : &address->v6.sin6_port) = htons(port);
}

#endif
