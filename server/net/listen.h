/* Listening sockets, made from -l, -p and -s. */
#ifndef MCL_SERVER_NET_LISTEN_H
#define MCL_SERVER_NET_LISTEN_H

#include <mclab/server.h>

#include "server/net/address.h"
#include "server/net/manner.h"

enum {
    MCL_LISTENERS_MAX = 16
};

typedef struct mcl_listener {
    int fd;        /* non-blocking */
    uint16_t port; /* 0 for a unix socket */
    mcl_os_socket_file file;
    mcl_listen_manner manner;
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
