/* The operations on many keys. A long batch runs in slices, which bounds its memory. */
#include "client/query/dispatch.h"
#include "client/query/workspace.h"
#include "common/error.h"

enum {
    SLICE_KEYS_MAX = 1024,
    SLICE_BYTES_MAX = 16 * 1024 * 1024
};

/* One of `keys` and `items` is the input. Any output may be NULL. */
struct batch {
    const mcl_bytes *keys;
    const mcl_key_value *items;
    size_t count;
    mcl_value *values;
    mcl_status *results;
    mcl_value_visitor *visitor;
    void *context;
};

/* Returns how many keys it took. */
static size_t prepare_slice(mcl_query *query, const struct batch *batch, size_t first,
                            mcl_workspace *space)
{
    size_t count = 0, bytes = 0, limit = MCL_MIN(batch->count - first, SLICE_KEYS_MAX);
    mcl_value *values = batch->values ? batch->values + first : NULL;
    if (batch->visitor) {
        values = memset(space->values, 0, limit * sizeof *values);
        query->scratch = space->scratch;
    }
    for (; count < limit && bytes < SLICE_BYTES_MAX; count++) {
        size_t at = first + count;
        mcl_key_value item =
            batch->keys ? (mcl_key_value){.key = batch->keys[at]} : batch->items[at];
        mcl_query_prepare(query, &space->ops[count], &item,
                          space->storage ? &space->storage[count] : NULL,
                          values ? &values[count] : NULL);
        bytes += space->ops[count].value.data.size;
    }
    return count;
}

static void hand_over(const struct batch *batch, size_t index, mcl_op *op)
{
    if (batch->values)
        batch->values[index].status = op->status;
    if (batch->results)
        batch->results[index] = op->status;
    if (batch->visitor) {
        op->out->status = op->status;
        batch->visitor(batch->context, index, op->out);
        mcl_op_drop_value(op);
    }
    if (op->value.memory)
        mcl_encoded_release(&op->value);
}

static mcl_status fail_all(const struct batch *batch, mcl_status status)
{
    for (size_t i = 0; i < batch->count; i++)
        hand_over(batch, i, &(mcl_op){.status = status, .out = &(mcl_value){0}});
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
    mcl_workspace *space = mcl_workspace_take(client, MCL_MIN(batch->count, SLICE_KEYS_MAX));
    if (!space)
        return fail_all(batch, mcl_fail(error, MCL_NO_MEMORY, "no memory for the batch"));
    for (size_t done = 0; done < batch->count;) {
        size_t count = prepare_slice(&query, batch, done, space);
        mcl_query_run(&query, space->ops, count, space->requests);
        for (size_t i = 0; i < count; i++, done++) {
            if (batch->items && space->ops[i].status == MCL_TOO_LARGE) /* as mcl_client_set() */
                mcl_client_delete(client, batch->items[done].key, call, NULL);
            hand_over(batch, done, &space->ops[i]);
        }
    }
    mcl_workspace_give_back(client, space);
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

mcl_status mcl_client_get_each(mcl_client *client, const mcl_bytes *keys, size_t count,
                               mcl_value_visitor *visitor, void *context,
                               const mcl_call_options *call, mcl_error *error)
{
    if (!visitor)
        return mcl_fail(error, MCL_INVALID, "the visitor is NULL");
    struct batch all = {.keys = keys, .count = count, .visitor = visitor, .context = context};
    return run_batch(client, MCL_VERB_GET, &all, call, error);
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
