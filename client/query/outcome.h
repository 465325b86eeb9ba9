/* What follows from the way that a request ended: for its ops, its node and its connection. */
#ifndef MCL_CLIENT_OUTCOME_H
#define MCL_CLIENT_OUTCOME_H

#include "client/query/request.h"

/* Its exchange has run. Gives back the connection. Ops that are not done are to be routed again. */
void mcl_node_request_settle(mcl_node_request *request);

/* It got no connection, for this reason. */
void mcl_node_request_settle_unsent(mcl_node_request *request, mcl_status status,
                                    const char *cause);

#endif
