/* The operations on one key. They allocate nothing but the value that they return. */
#include "client/query/dispatch.h"
#include "common/error.h"

/* What an operation needs besides its verb. */
typedef struct arguments {
    mcl_key_value item;
    uint64_t delta;
    const mcl_cas_token *token;
    mcl_value *value_out;
    uint64_t *number_out;
} arguments;

static mcl_status run_one(mcl_client *client, mcl_verb verb, const arguments *given,
                          const mcl_call_options *call, mcl_error *error)
{
    mcl_query query;
    mcl_status status = mcl_query_init(&query, client, verb, call, error);
    if (status != MCL_OK)
        return status;
    query.delta = given->delta;
    if (given->token)
        query.token = *given->token;

    mcl_op op;
    mcl_node_request request;
    mcl_key_storage storage;
    mcl_query_prepare(&query, &op, &given->item, &storage, given->value_out);
    mcl_query_run(&query, &op, 1, &request);
    if (op.value.memory)
        mcl_encoded_release(&op.value);
    if (op.status == MCL_OK && given->number_out)
        *given->number_out = query.number;
    return op.status;
}

static mcl_status retrieve(mcl_client *client, mcl_verb verb, mcl_bytes key,
                           const mcl_call_options *call, mcl_value *out, mcl_error *error)
{
    if (out)
        *out = (mcl_value){0};
    mcl_status status =
        run_one(client, verb, &(arguments){.item.key = key, .value_out = out}, call, error);
    if (out)
        out->status = status;
    return status;
}

static mcl_status store(mcl_client *client, mcl_verb verb, mcl_bytes key, mcl_bytes value,
                        const mcl_call_options *call, mcl_error *error)
{
    return run_one(client, verb, &(arguments){.item = {key, value, 0}}, call, error);
}

mcl_status mcl_client_get(mcl_client *client, mcl_bytes key, const mcl_call_options *call,
                          mcl_value *out, mcl_error *error)
{
    return retrieve(client, MCL_VERB_GET, key, call, out, error);
}

mcl_status mcl_client_gets(mcl_client *client, mcl_bytes key, const mcl_call_options *call,
                           mcl_value *out, mcl_error *error)
{
    return retrieve(client, MCL_VERB_GETS, key, call, out, error);
}

/* The meta protocol could ask without fetching the value, but proxies do not speak it. */
mcl_status mcl_client_exists(mcl_client *client, mcl_bytes key, const mcl_call_options *call,
                             mcl_error *error)
{
    return retrieve(client, MCL_VERB_GET, key, call, NULL, error);
}

mcl_status mcl_client_touch(mcl_client *client, mcl_bytes key, const mcl_call_options *call,
                            mcl_error *error)
{
    return run_one(client, MCL_VERB_TOUCH, &(arguments){.item.key = key}, call, error);
}

mcl_status mcl_client_get_and_touch(mcl_client *client, mcl_bytes key, const mcl_call_options *call,
                                    mcl_value *out, mcl_error *error)
{
    return retrieve(client, MCL_VERB_GAT, key, call, out, error);
}

mcl_status mcl_client_set(mcl_client *client, mcl_bytes key, mcl_bytes value,
                          const mcl_call_options *call, mcl_error *error)
{
    mcl_status status = store(client, MCL_VERB_SET, key, value, call, error);
    /* The old value must not stay, even if the client itself refused the new one. */
    if (status == MCL_TOO_LARGE)
        mcl_client_delete(client, key, call, NULL);
    return status;
}

mcl_status mcl_client_add(mcl_client *client, mcl_bytes key, mcl_bytes value,
                          const mcl_call_options *call, mcl_error *error)
{
    return store(client, MCL_VERB_ADD, key, value, call, error);
}

mcl_status mcl_client_replace(mcl_client *client, mcl_bytes key, mcl_bytes value,
                              const mcl_call_options *call, mcl_error *error)
{
    return store(client, MCL_VERB_REPLACE, key, value, call, error);
}

mcl_status mcl_client_append(mcl_client *client, mcl_bytes key, mcl_bytes value,
                             const mcl_call_options *call, mcl_error *error)
{
    return store(client, MCL_VERB_APPEND, key, value, call, error);
}

mcl_status mcl_client_prepend(mcl_client *client, mcl_bytes key, mcl_bytes value,
                              const mcl_call_options *call, mcl_error *error)
{
    return store(client, MCL_VERB_PREPEND, key, value, call, error);
}

mcl_status mcl_client_incr(mcl_client *client, mcl_bytes key, uint64_t delta,
                           const mcl_call_options *call, uint64_t *out, mcl_error *error)
{
    arguments given = {.item.key = key, .delta = delta, .number_out = out};
    return run_one(client, MCL_VERB_INCR, &given, call, error);
}

mcl_status mcl_client_decr(mcl_client *client, mcl_bytes key, uint64_t delta,
                           const mcl_call_options *call, uint64_t *out, mcl_error *error)
{
    arguments given = {.item.key = key, .delta = delta, .number_out = out};
    return run_one(client, MCL_VERB_DECR, &given, call, error);
}

mcl_status mcl_client_cas(mcl_client *client, mcl_bytes key, mcl_bytes value,
                          const mcl_cas_token *token, const mcl_call_options *call,
                          mcl_error *error)
{
    if (!token || !token->node)
        return mcl_fail(error, MCL_INVALID, "cas needs the token of a gets that hit");
    if (!token->cas)
        return mcl_fail(error, MCL_UNSUPPORTED, "the node has CAS turned off (memcached -C)");
    arguments given = {.item = {key, value, 0}, .token = token};
    return run_one(client, MCL_VERB_CAS, &given, call, error);
}

mcl_status mcl_client_delete(mcl_client *client, mcl_bytes key, const mcl_call_options *call,
                             mcl_error *error)
{
    return run_one(client, MCL_VERB_DELETE, &(arguments){.item.key = key}, call, error);
}
