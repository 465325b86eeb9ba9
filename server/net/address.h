/* How memcached spells an address. */
#ifndef MCL_SERVER_NET_ADDRESS_H
#define MCL_SERVER_NET_ADDRESS_H

#include "common/bytes.h"
#include "common/ip_address.h"

enum {
    MCL_ADDRESS_SIZE = 120
};

/* As `stats conns` shows it: "tcp:127.0.0.1:11211" or "tcp6:[::1]:11211". */
void mcl_address_format(const mcl_ip_address *address, char out[MCL_ADDRESS_SIZE]);

/* Reads "host", "host:port", "::1", "[::1]" or "[::1]:port". *port stays if there is none. */
bool mcl_address_split(mcl_bytes text, char host[NI_MAXHOST], uint16_t *port);

#endif
