/* What mclabd needs of a server beyond <mclab/server.h>. */
#ifndef MCL_SERVER_NET_SERVER_H
#define MCL_SERVER_NET_SERVER_H

#include "server/tls/tls.h"

/* As mcl_server_start(), with a certificate that has been read already, or NULL. The server frees
 * it, even if the start fails. */
mcl_status mcl_server_start_with(const mcl_server_options *options, mcl_tls *tls, mcl_server **out,
                                 mcl_error *error);

#endif
