/* Keeps web pages from steering the cluster.
 *
 * Any page can make a browser send requests to loopback. It cannot hide its Origin, though, and a
 * page that points its own name at 127.0.0.1 (DNS rebinding) still has that name in Host. */
#ifndef MCL_CONTROL_ORIGIN_H
#define MCL_CONTROL_ORIGIN_H

#include <stdbool.h>

typedef struct control_host_policy {
    bool any_address;  /* a numeric address need not be a loopback one */
    const char *names; /* allowed beside localhost, comma-separated; may be NULL */
} control_host_policy;

/* The port does not count, because a container's may be published under another number. */
bool control_host_allowed(const control_host_policy *policy, const char *host);

/* Whether `origin` is that of a page which `host` served. */
bool control_same_origin(const char *origin, const char *host);

#endif
