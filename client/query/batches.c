/* The operations on many keys. A long batch runs in slices, which bounds its memory. */
#include <stdlib.h>

#include "client/query/query.h"
#include "common/error.h"

enum {
    SLICE_KEYS_MAX = 1024,
    SLICE_BYTES_MAX = 16 * 1024 * 1024
};

/* One of `keys` and `items` is the input. Either output may be NULL. */
struct batch {
    const mcl_bytes *keys;
    const mcl_key_value *items;
    size_t count;
    mcl_value *values;
    mcl_status *results;
};

/* Room for one slice, in one allocation that starts at `ops`. */
typedef struct workspace {
    mcl_op *ops;
    mcl_lane *lanes;
    mcl_key_storage *storage; /* NULL unless keys are transformed */
} workspace;

static bool allocate(workspace *space, size_t count, bool transforms_keys)
{
    size_t storage_size = transforms_keys ? sizeof(mcl_key_storage) : 0;
    space->ops = malloc(count * (sizeof(mcl_op) + sizeof(mcl_lane) + storage_size));
    if (!space->ops)
        return false;
    space->lanes = (mcl_lane *)(space->ops + count);
    space->storage = transforms_keys ? (mcl_key_storage *)(space->lanes + count) : NULL;
    return true;
}

static void set_result(const struct batch *batch, size_t index, mcl_status status)
{
    if (batch->values)
        batch->values[index].status = status;
    if (batch->results)
        batch->results[index] = status;
}

/* Returns how many keys it took. */
static size_t run_slice(mcl_query *query, const struct batch *batch, size_t first,
                        const workspace *space)
{
    size_t count = 0, bytes = 0, limit = MCL_MIN(batch->count - first, SLICE_KEYS_MAX);
    for (; count < limit && bytes < SLICE_BYTES_MAX; count++) {
        size_t at = first + count;
        mcl_key_value item =
            batch->items ? batch->items[at] : (mcl_key_value){.key = batch->keys[at]};
        mcl_query_prepare(query, &space->ops[count], &item,
                          space->storage ? &space->storage[count] : NULL,
                          batch->values ? &batch->values[at] : NULL);
        bytes += space->ops[count].value.data.size;
    }
    mcl_query_run(query, space->ops, count, space->lanes);
    for (size_t i = 0; i < count; i++) {
        set_result(batch, first + i, space->ops[i].status);
        if (space->ops[i].value.memory)
            mcl_encoded_release(&space->ops[i].value);
    }
    return count;
}

static mcl_status fail_all(const struct batch *batch, mcl_status status)
{
    for (size_t i = 0; i < batch->count; i++)
        set_result(batch, i, status);
    return status;
}

static mcl_status run_batch(mcl_client *client, mcl_verb verb, const struct batch *batch,
                            const mcl_call_options *call, mcl_error *error)
{
    if (!batch->count)
        return MCL_OK;
    if (batch->values)
        memset(batch->values, 0, batch->count * sizeof *batch->values);
    if (!batch->keys && !batch->items)
        return fail_all(batch, mcl_fail(error, MCL_INVALID, "the keys are NULL"));

    mcl_query query;
    mcl_status status = mcl_query_init(&query, client, verb, call, error);
    if (status != MCL_OK)
        return fail_all(batch, status);
    workspace space;
    if (!allocate(&space, MCL_MIN(batch->count, SLICE_KEYS_MAX), client->transforms_keys))
        return fail_all(batch, mcl_fail(error, MCL_NO_MEMORY, "no memory for the batch"));
    for (size_t done = 0; done < batch->count;)
        done += run_slice(&query, batch, done, &space);
    free(space.ops);
    return query.failure;
}

mcl_status mcl_client_get_many(mcl_client *client, const mcl_bytes *keys, size_t count,
                               const mcl_call_options *call, mcl_value *out, mcl_error *error)
{
    struct batch all = {.keys = keys, .count = count, .values = out};
    return run_batch(client, MCL_VERB_GET, &all, call, error);
}

mcl_status mcl_client_gets_many(mcl_client *client, const mcl_bytes *keys, size_t count,
                                const mcl_call_options *call, mcl_value *out, mcl_error *error)
{
    struct batch all = {.keys = keys, .count = count, .values = out};
    return run_batch(client, MCL_VERB_GETS, &all, call, error);
}

mcl_status mcl_client_set_many(mcl_client *client, const mcl_key_value *items, size_t count,
                               const mcl_call_options *call, mcl_status *results, mcl_error *error)
{
    struct batch all = {.items = items, .count = count, .results = results};
    return run_batch(client, MCL_VERB_SET, &all, call, error);
}

mcl_status mcl_client_delete_many(mcl_client *client, const mcl_bytes *keys, size_t count,
                                  const mcl_call_options *call, mcl_status *results,
                                  mcl_error *error)
{
    struct batch all = {.keys = keys, .count = count, .results = results};
    return run_batch(client, MCL_VERB_DELETE, &all, call, error);
}
