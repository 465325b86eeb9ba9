#include "control/origin.h"

#include <arpa/inet.h>
#include <string.h>
#include <strings.h>

enum {
    NAME_SIZE = 256
};

/* Copies the NAME of "NAME", "NAME:PORT" or "[NAME]:PORT". */
static bool read_name(const char *host, char name[NAME_SIZE])
{
    bool bracketed = host[0] == '[';
    const char *start = host + bracketed;
    size_t size = strcspn(start, bracketed ? "]" : ":");
    if (size == 0 || size >= NAME_SIZE || (bracketed && start[size] != ']'))
        return false;
    memcpy(name, start, size);
    name[size] = '\0';

    const char *rest = start + size + bracketed;
    if (*rest == ':')
        rest += 1 + strspn(rest + 1, "0123456789");
    return *rest == '\0';
}

static bool listed(const char *names, const char *name)
{
    while (names && *names) {
        size_t size = strcspn(names, ", ");
        if (size == strlen(name) && !strncasecmp(names, name, size))
            return true;
        names += size + strspn(names + size, ", ");
    }
    return false;
}

bool control_host_allowed(const control_host_policy *policy, const char *host)
{
    char name[NAME_SIZE];
    struct in_addr v4;
    struct in6_addr v6;
    if (!read_name(host, name))
        return false;
    if (inet_pton(AF_INET, name, &v4) == 1 &&
        (policy->any_address || ntohl(v4.s_addr) >> 24 == IN_LOOPBACKNET))
        return true;
    if (inet_pton(AF_INET6, name, &v6) == 1 && (policy->any_address || IN6_IS_ADDR_LOOPBACK(&v6)))
        return true;
    return listed("localhost", name) || listed(policy->names, name);
}

bool control_same_origin(const char *origin, const char *host)
{
    static const char scheme[] = "http://";
    return !strncmp(origin, scheme, strlen(scheme)) && !strcasecmp(origin + strlen(scheme), host);
}
