/* Operations that are made of others: read-modify-write, and typed values. */
#include <mclab/client.h>

#include "common/error.h"

enum {
    DEFAULT_ATTEMPTS = 1000
};

/* Sets *raced if another write came between the read and this one. */
static mcl_status try_update(mcl_client *client, mcl_bytes key, mcl_updater *updater, void *context,
                             mcl_call_options call, bool *raced, mcl_error *error)
{
    *raced = false;
    mcl_value current;
    mcl_status status = mcl_client_gets(client, key, &call, &current, error);
    if (status != MCL_OK && status != MCL_MISS)
        return status;

    bool exists = status == MCL_OK;
    mcl_encoded next = {.flags = exists ? current.flags : call.flags};
    status = updater(context, &current, &next, error);
    if (status == MCL_OK) {
        call.flags = next.flags;
        status = exists ? mcl_client_cas(client, key, next.data, &current.token, &call, error)
                        : mcl_client_add(client, key, next.data, &call, error);
        *raced = status == MCL_CONFLICT || status == MCL_MISS || status == MCL_NOT_STORED;
    }
    mcl_encoded_release(&next);
    mcl_value_release(&current);
    return status;
}

mcl_status mcl_client_update(mcl_client *client, mcl_bytes key, mcl_updater *updater, void *context,
                             uint32_t max_attempts, const mcl_call_options *call, mcl_error *error)
{
    if (!updater)
        return mcl_fail(error, MCL_INVALID, "the updater is NULL");
    mcl_call_options ours;
    mcl_status status = mcl_options_copy(&ours, sizeof ours, call, error);
    bool raced = status == MCL_OK;
    for (uint32_t left = max_attempts ? max_attempts : DEFAULT_ATTEMPTS; raced && left; left--)
        status = try_update(client, key, updater, context, ours, &raced, error);
    return raced ? MCL_CONFLICT : status;
}

mcl_status mcl_client_set_as(mcl_client *client, mcl_bytes key, const mcl_transcoder *transcoder,
                             const void *object, const mcl_call_options *call, mcl_error *error)
{
    mcl_call_options ours;
    mcl_encoded encoded = {0};
    mcl_status status = mcl_options_copy(&ours, sizeof ours, call, error);
    if (status == MCL_OK)
        status = mcl_value_encode(transcoder, object, &encoded, error);
    if (status == MCL_OK) {
        ours.flags = encoded.flags;
        status = mcl_client_set(client, key, encoded.data, &ours, error);
    }
    mcl_encoded_release(&encoded);
    return status;
}

mcl_status mcl_client_get_as(mcl_client *client, mcl_bytes key, const mcl_transcoder *transcoder,
                             void *object, const mcl_call_options *call, mcl_error *error)
{
    mcl_value value;
    mcl_status status = mcl_client_get(client, key, call, &value, error);
    if (status == MCL_OK) {
        mcl_bytes data = {value.data, value.size};
        status = mcl_value_decode(transcoder, data, value.flags, object, error);
    }
    mcl_value_release(&value);
    return status;
}
