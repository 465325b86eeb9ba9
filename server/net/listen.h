/* Listening sockets, made from -l, -p and -s. */
#ifndef MCL_SERVER_NET_LISTEN_H
#define MCL_SERVER_NET_LISTEN_H

#include <netdb.h>
#include <netinet/in.h>
#include <sys/types.h>

#include <mclab/server.h>

enum {
    MCL_LISTENERS_MAX = 16,
    MCL_ADDRESS_SIZE = 120
};

typedef union mcl_ip_address {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
} mcl_ip_address;

/* As `stats conns` shows it: "tcp:127.0.0.1:11211" or "tcp6:[::1]:11211". */
void mcl_ip_address_format(const mcl_ip_address *address, char out[MCL_ADDRESS_SIZE]);

/* Reads "host", "host:port", "::1", "[::1]" or "[::1]:port". *port stays if there is none. */
bool mcl_ip_address_split(mcl_bytes text, char host[NI_MAXHOST], uint16_t *port);

typedef struct mcl_listener {
    int fd;        /* non-blocking */
    uint16_t port; /* 0 for a unix socket */
    ino_t inode;   /* of a unix socket's file */
    char address[MCL_ADDRESS_SIZE];
} mcl_listener;

typedef struct mcl_listeners {
    mcl_listener all[MCL_LISTENERS_MAX];
    size_t count;
} mcl_listeners;

/* Adds to *listeners, which starts zeroed and must be closed even after a failure. Fails with
 * MCL_INVALID, MCL_ADDRESS_IN_USE or MCL_SYSTEM_ERROR. */
mcl_status mcl_listeners_open(mcl_listeners *listeners, const mcl_server_options *options,
                              mcl_error *error);
void mcl_listeners_close(mcl_listeners *listeners);

#endif
