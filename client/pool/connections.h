/* A node's list of connections, oldest first. Callers hold the pool's lock. */
#ifndef MCL_CLIENT_CONNECTIONS_H
#define MCL_CLIENT_CONNECTIONS_H

#include "client/pool/state.h"

/* Numbers a connection that has been counted already, and puts it last. */
void mcl_pool_node_attach(mcl_pool_node *node, mcl_channel *connection);

/* Takes a connection out of the list. It is then the caller's to close. */
void mcl_pool_node_detach(mcl_pool_node *node, mcl_channel *connection);

/* Takes it out and closes it. */
void mcl_pool_node_discard(mcl_pool_node *node, mcl_channel *connection);

/* Closes connections that have been idle for too long, or that the server has closed. */
void mcl_pool_node_close_idle(mcl_pool_node *node);

/* Closes the idle connections now, and the others when they come back. */
void mcl_pool_node_disconnect(mcl_pool_node *node);

#endif
