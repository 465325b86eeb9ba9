#include "client/query/workspace.h"

#include <stdlib.h>

enum {
    SCRATCH_PER_KEY = 256 /* values beyond that come from malloc() */
};

static mcl_workspace *allocate(size_t keys, bool rewrites_keys)
{
    size_t storage_size = rewrites_keys ? sizeof(mcl_key_storage) : 0;
    size_t per_key = sizeof(mcl_op) + sizeof(mcl_node_request) + sizeof(mcl_value) + storage_size +
                     SCRATCH_PER_KEY;
    mcl_workspace *space = malloc(sizeof *space + keys * per_key);
    if (!space)
        return NULL;
    space->capacity = keys;
    space->requests = (mcl_node_request *)(space->ops + keys);
    space->values = (mcl_value *)(space->requests + keys);
    mcl_key_storage *storage = (mcl_key_storage *)(space->values + keys);
    space->storage = rewrites_keys ? storage : NULL;
    space->scratch = (mcl_scratch){(char *)storage + keys * storage_size, keys * SCRATCH_PER_KEY};
    return space;
}

mcl_workspace *mcl_workspace_take(mcl_client *client, size_t keys)
{
    mcl_workspace *space = atomic_exchange(&client->spare_workspace, NULL);
    if (space && space->capacity >= keys)
        return space;
    free(space);
    return allocate(keys, client->rewrites_keys);
}

void mcl_workspace_give_back(mcl_client *client, mcl_workspace *space)
{
    free(atomic_exchange(&client->spare_workspace, space));
}
