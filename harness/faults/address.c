#include "harness/faults/address.h"

#include <arpa/inet.h>
#include <stdio.h>

#include "common/bytes.h"
#include "harness/faults/choice.h"

static bool read_numeric(const char *host, mcl_ip_address *out)
{
    if (inet_pton(AF_INET, host, &out->v4.sin_addr) == 1)
        out->any.sa_family = AF_INET;
    else if (inet_pton(AF_INET6, host, &out->v6.sin6_addr) == 1)
        out->any.sa_family = AF_INET6;
    return out->any.sa_family != AF_UNSPEC;
}

static bool look_up(const char *host, mcl_ip_address *out)
{
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM}, *found;
    if (getaddrinfo(host, NULL, &hints, &found) != 0)
        return false;
    for (const struct addrinfo *at = found; at && !mcl_address_is_v4(out); at = at->ai_next) {
        if (at == found || at->ai_family == AF_INET)
            memcpy(out, at->ai_addr, MCL_MIN(at->ai_addrlen, sizeof *out));
    }
    freeaddrinfo(found);
    return true;
}

/* Returns NULL, or what is wrong. */
static const char *read_address(mcl_bytes text, bool names, mcl_ip_address *out)
{
    char host[NI_MAXHOST];
    uint16_t port = 0;
    memset(out, 0, sizeof *out);
    if (!mcl_address_split(text, host, &port))
        return "give a host, or host:port with a port up to 65535";
    if (!read_numeric(host, out) && !(names && look_up(host, out)))
        return "no such host";
    mcl_address_set_port(out, port);
    return NULL;
}

bool mcl_address_parse(const char *text, mcl_ip_address *out)
{
    return !read_address(mcl_bytes_of(text), false, out);
}

mcl_status mcl_address_resolve(const char *what, mcl_bytes text, mcl_ip_address *out,
                               mcl_error *error)
{
    const char *problem = read_address(text, true, out);
    return problem ? mcl_refuse(what, text, problem, error) : MCL_OK;
}

/* An IPv4 client of an IPv6 listener shows up as ::ffff:a.b.c.d. */
static mcl_bytes host_bytes(const mcl_ip_address *address)
{
    if (mcl_address_is_v4(address))
        return (mcl_bytes){(const char *)&address->v4.sin_addr, 4};
    mcl_bytes all = {(const char *)&address->v6.sin6_addr, 16};
    return IN6_IS_ADDR_V4MAPPED(&address->v6.sin6_addr) ? mcl_bytes_skip(all, 12) : all;
}

bool mcl_address_fits(const mcl_ip_address *address, const mcl_ip_address *wanted)
{
    uint16_t port = mcl_address_port(wanted);
    return mcl_bytes_equal(host_bytes(address), host_bytes(wanted)) &&
           (!port || port == mcl_address_port(address));
}

mcl_ip_address mcl_address_reachable(const mcl_ip_address *listening)
{
    mcl_ip_address address = *listening;
    if (mcl_address_is_v4(&address) && address.v4.sin_addr.s_addr == htonl(INADDR_ANY))
        address.v4.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    else if (!mcl_address_is_v4(&address) && IN6_IS_ADDR_UNSPECIFIED(&address.v6.sin6_addr))
        address.v6.sin6_addr = in6addr_loopback;
    return address;
}

void mcl_address_host(const mcl_ip_address *address, char *text)
{
    mcl_bytes host = host_bytes(address);
    inet_ntop(host.size == 4 ? AF_INET : AF_INET6, host.data, text, INET6_ADDRSTRLEN);
}

void mcl_address_text(const mcl_ip_address *address, char *text)
{
    char host[INET6_ADDRSTRLEN];
    mcl_address_host(address, host);
    bool brackets = strchr(host, ':') != NULL;
    snprintf(text, MCL_ADDRESS_TEXT_MAX, "%s%s%s:%u", brackets ? "[" : "", host,
             brackets ? "]" : "", mcl_address_port(address));
}
