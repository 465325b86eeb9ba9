/* A client: its pools, and which of them a key belongs to. Neither changes after creation. */
#ifndef MCL_CLIENT_CLIENT_H
#define MCL_CLIENT_CLIENT_H

#include <mclab/client.h>

#include "client/failback/policy.h"
#include "client/fork.h"
#include "client/namespaces.h"

struct mcl_client {
    mcl_fork_detector fork_detector;
    mcl_namespaces namespaces;
    bool rewrites_keys, has_call_timeout;            /* in any pool */
    _Atomic(struct mcl_workspace *) spare_workspace; /* see query/workspace.h */
    size_t pool_count;
    mcl_router *routers[]; /* one for each pool */
};

/* Every public function calls this first. */
void mcl_client_enter(mcl_client *client);

/* NULL names the first. Fails with MCL_INVALID. */
mcl_status mcl_client_find_pool(const mcl_client *client, const char *name, mcl_router **out,
                                mcl_error *error);

typedef struct mcl_key_storage {
    mcl_wire_key key, routing_key;
    mcl_tagged_key tagged;
} mcl_key_storage;

/* Finds the key's pool, and fills in route->key and route->placing. They borrow from `key`, `call`
 * and `storage`, which may be NULL unless the client rewrites keys. */
mcl_status mcl_client_address_key(const mcl_client *client, mcl_bytes key,
                                  const mcl_call_options *call, mcl_key_storage *storage,
                                  mcl_router **router, mcl_route *route, mcl_error *error);

#endif
