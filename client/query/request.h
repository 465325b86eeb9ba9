/* The ops of a query that go to one node together. */
#ifndef MCL_CLIENT_REQUEST_H
#define MCL_CLIENT_REQUEST_H

#include "client/failback/cleanup.h"
#include "client/pool/lending.h"
#include "client/query/query.h"

typedef struct mcl_node_request {
    mcl_exchange exchange; /* first, so that a list of exchanges is a list of requests */
    mcl_query *query;
    mcl_pool_node *node;
    mcl_op *first, *last;
    mcl_op *expected; /* the op that the next reply should be for */
    mcl_checkout checkout;
    mcl_cleanup cleanup;
    uint64_t epoch; /* the pool's, when the ops were routed */
    size_t size;    /* in bytes, as written */
    bool scrubs;    /* any of its ops does */
} mcl_node_request;

/* Writes the commands to the borrowed connection, and readies the exchange for the replies. */
void mcl_node_request_write(mcl_node_request *request);

#endif
