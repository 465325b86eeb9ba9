/* Running a query. */
#ifndef MCL_CLIENT_DISPATCH_H
#define MCL_CLIENT_DISPATCH_H

#include "client/query/request.h"

/* Runs until every op is done. `requests` is room for as many as there are ops. */
void mcl_query_run(mcl_query *query, mcl_op *ops, size_t count, mcl_node_request *requests);

#endif
