/* TLS at a link. It ends at the client's socket, so the pipes, and with them every fault and all
 * that the checker hears, have plain bytes.
 *
 *   client <-- TLS --> | secure.c | <-- plain --> pipes <--> node
 *
 * relay.c decrypts what it reads. Each of these takes a terminal that has a `tls`. */
#ifndef MCL_HARNESS_LINK_SECURE_H
#define MCL_HARNESS_LINK_SECURE_H

#include "harness/link/relay.h"

/* As mcl_terminal_write(). Call it with nothing to write too, for the sake of the handshake. The
 * terminal stays `blocked` until all that it has taken has been sent. */
size_t mcl_secure_write(mcl_terminal *terminal, const struct iovec *parts, size_t count);

/* Says goodbye, unless the connection is to be reset, and frees `tls`. */
void mcl_secure_end(mcl_terminal *terminal, bool reset);

#endif
