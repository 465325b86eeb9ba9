/* Room for one slice of a batch, in one allocation.
 *
 * A client keeps the last one for its next batch. Asking glibc for a block this large makes it
 * merge its small free ones, and the batch's values would then each have to be cut anew. */
#ifndef MCL_CLIENT_WORKSPACE_H
#define MCL_CLIENT_WORKSPACE_H

#include "client/query/request.h"

typedef struct mcl_workspace {
    size_t capacity; /* of each array */
    mcl_node_request *requests;
    mcl_key_storage *storage; /* NULL unless the client rewrites keys */
    mcl_value *values;        /* for results that the caller only borrows, */
    mcl_scratch scratch;      /* and for their data */
    mcl_op ops[];
} mcl_workspace;

/* Has room for at least `keys`; NULL if there is no memory. Any thread may take and give back. */
mcl_workspace *mcl_workspace_take(mcl_client *client, size_t keys);
void mcl_workspace_give_back(mcl_client *client, mcl_workspace *space);

#endif
