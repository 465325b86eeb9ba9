/* What the prefixes of an address in -l say about its listener:
 *
 *     notls:  btls:  mtls:     no TLS; TLS without a client's certificate; TLS with one
 *     proto[ascii]:            its own -B: ascii, binary or negotiating
 *     tag[NAME]:               a name for memcached's proxy, which means nothing here */
#ifndef MCL_SERVER_NET_MANNER_H
#define MCL_SERVER_NET_MANNER_H

#include <mclab/server.h>

typedef struct mcl_listen_manner {
    mcl_protocols protocols;
    bool tls;
    mcl_tls_verify verify;
} mcl_listen_manner;

/* Takes the prefixes off *address. What they leave unsaid comes from the options. Fails with
 * MCL_INVALID. */
mcl_status mcl_take_manner(mcl_bytes *address, const mcl_server_options *options,
                           mcl_listen_manner *manner, mcl_error *error);

#endif
