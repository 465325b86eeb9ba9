#include "server/net/address.h"

#include <stdio.h>

#include "common/protocol/number.h"

void mcl_address_format(const mcl_ip_address *address, char out[MCL_ADDRESS_SIZE])
{
    char host[INET6_ADDRSTRLEN] = "";
    if (address->any.sa_family == AF_INET6) {
        uv_inet_ntop(AF_INET6, &address->v6.sin6_addr, host, sizeof host);
        snprintf(out, MCL_ADDRESS_SIZE, "tcp6:[%s]:%u", host, ntohs(address->v6.sin6_port));
    } else {
        uv_inet_ntop(AF_INET, &address->v4.sin_addr, host, sizeof host);
        snprintf(out, MCL_ADDRESS_SIZE, "tcp:%s:%u", host, ntohs(address->v4.sin_port));
    }
}

bool mcl_address_split(mcl_bytes text, char host[NI_MAXHOST], uint16_t *port)
{
    size_t host_size = text.size, colons = 0;
    for (size_t i = 0; i < text.size; i++) {
        if (text.data[i] == ':') {
            host_size = i;
            colons++;
        }
    }
    if (colons && host_size > 0 && (colons == 1 || text.data[host_size - 1] == ']')) {
        uint64_t number;
        if (!mcl_parse_digits(mcl_bytes_skip(text, host_size + 1), &number) || number > UINT16_MAX)
            return false;
        *port = (uint16_t)number;
        text.size = host_size;
    }
    if (text.size >= 2 && text.data[0] == '[' && text.data[text.size - 1] == ']')
        text = (mcl_bytes){text.data + 1, text.size - 2};
    if (text.size == 0 || text.size >= NI_MAXHOST)
        return false;
    memcpy(host, text.data, text.size);
    host[text.size] = '\0';
    return true;
}
