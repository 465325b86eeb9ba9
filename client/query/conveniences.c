/* Operations that are made of others: read-modify-write, and typed values. */
#include <mclab/client.h>

#include "common/bytes.h"
#include "common/error.h"

enum {
    DEFAULT_ATTEMPTS = 1000
};

/* What the updater was last given, and what it made of that. */
typedef struct computation {
    bool done;
    mcl_value given;
    mcl_encoded result;
} computation;

static bool same_item(const mcl_value *one, const mcl_value *other)
{
    return one->token.cas == other->token.cas && one->flags == other->flags &&
           mcl_bytes_equal((mcl_bytes){one->data, one->size},
                           (mcl_bytes){other->data, other->size});
}

static void release(computation *last)
{
    mcl_encoded_release(&last->result);
    mcl_value_release(&last->given);
}

/* Sets *raced if the write was refused because of another. A token also dies with its connection,
 * as it would each time under a slow updater; so an item that has not changed is not computed
 * again. */
static mcl_status try_update(mcl_client *client, mcl_bytes key, mcl_updater *updater, void *context,
                             mcl_call_options call, computation *last, bool *raced,
                             mcl_error *error)
{
    *raced = false;
    mcl_value current;
    mcl_status status = mcl_client_gets(client, key, &call, &current, error);
    if (status != MCL_OK && status != MCL_MISS)
        return status;

    bool exists = status == MCL_OK;
    mcl_cas_token token = current.token;
    if (last->done && exists && same_item(&current, &last->given)) {
        mcl_value_release(&current);
    } else {
        release(last);
        *last = (computation){true, current, {.flags = exists ? current.flags : call.flags}};
        status = updater(context, &last->given, &last->result, error);
        if (status != MCL_OK)
            return status;
    }
    call.flags = last->result.flags;
    status = exists ? mcl_client_cas(client, key, last->result.data, &token, &call, error)
                    : mcl_client_add(client, key, last->result.data, &call, error);
    *raced = status == MCL_CONFLICT || status == MCL_MISS || status == MCL_NOT_STORED;
    return status;
}

mcl_status mcl_client_update(mcl_client *client, mcl_bytes key, mcl_updater *updater, void *context,
                             uint32_t max_attempts, const mcl_call_options *call, mcl_error *error)
{
    if (!updater)
        return mcl_fail(error, MCL_INVALID, "the updater is NULL");
    mcl_call_options ours;
    computation last = {0};
    mcl_status status = mcl_options_copy(&ours, sizeof ours, call, error);
    bool raced = status == MCL_OK;
    for (uint32_t left = max_attempts ? max_attempts : DEFAULT_ATTEMPTS; raced && left; left--)
        status = try_update(client, key, updater, context, ours, &last, &raced, error);
    release(&last);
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
