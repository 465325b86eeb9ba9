/* A query is one verb applied to one or more keys. It flows through three files:
 *
 *   operations.c, batches.c   check the arguments, and make an op for each key
 *   dispatch.c                sorts the ops into a lane for each node, runs the lanes side by side,
 *                             and goes round again with the ops whose node failed
 *   lane.c                    spells a lane's ops in the text protocol, and reads their replies */
#ifndef MCL_CLIENT_QUERY_H
#define MCL_CLIENT_QUERY_H

#include "client/client.h"
#include "client/failback/cleanup.h"
#include "client/pool/lending.h"

/* The query's work on one key. */
typedef struct mcl_op {
    struct mcl_op *next; /* in its lane */
    mcl_pool *pool;
    mcl_route route;
    mcl_encoded value; /* to be stored */
    mcl_value *out;    /* for a retrieval; NULL if only its status is wanted */

    mcl_status status; /* once done; until then, the last failure */
    bool done;
    bool routed;   /* in this round */
    bool answered; /* in this round */
    bool in_doubt; /* it is a write, and was once sent without an answer */
    bool lent;     /* out->data lies in the query's scratch */
    uint32_t failures;
} mcl_op;

/* Unused memory. */
typedef struct mcl_scratch {
    char *data;
    size_t size;
} mcl_scratch;

typedef struct mcl_query {
    mcl_client *client;
    mcl_verb verb;
    mcl_call_options call;
    uint64_t delta;
    mcl_cas_token token;
    uint64_t number;     /* the result of incr or decr */
    mcl_scratch scratch; /* for values that the caller only borrows; otherwise empty */

    /* One of the ops' failures, which `error` describes. */
    mcl_status failure;
    mcl_error *error;
} mcl_query;

/* The ops that go to one node in one round. */
typedef struct mcl_lane {
    mcl_exchange exchange; /* first, so that a list of exchanges is a list of lanes */
    mcl_query *query;
    mcl_member *node;
    mcl_op *first, *last;
    mcl_op *expected; /* the op that the next reply should be for */
    mcl_loan loan;
    mcl_cleanup cleanup;
    uint64_t epoch, flush;
    bool scrubs; /* any of its ops does */
} mcl_lane;

/* query.c */

/* Fails with MCL_INVALID or MCL_UNSUPPORTED for bad call options. */
mcl_status mcl_query_init(mcl_query *query, mcl_client *client, mcl_verb verb,
                          const mcl_call_options *call, mcl_error *error);

/* Makes the op for a key, and for its value if the verb has one. If that fails, the op is done
 * already. Release op->value afterwards. See mcl_client_address_key() for `storage`. */
void mcl_query_prepare(mcl_query *query, mcl_op *op, const mcl_key_value *item,
                       mcl_key_storage *storage, mcl_value *out);

/* Ends an op with a failure. `node` may be NULL. */
void mcl_query_fail(mcl_query *query, mcl_op *op, mcl_status status, const mcl_member *node,
                    const char *cause);

/* Makes op->out a hit with a copy of `data`. False if there is no memory. */
bool mcl_query_keep_value(mcl_query *query, mcl_op *op, mcl_bytes data, uint32_t flags);

/* Releases op->out, if the op has one. */
static inline void mcl_op_drop_value(mcl_op *op)
{
    if (op->lent)
        *op->out = (mcl_value){.status = MCL_MISS};
    else
        mcl_value_release(op->out);
    op->lent = false;
}

/* The expiry as the protocol wants it, cut short if the op goes to a stand-in. */
int32_t mcl_query_exptime(const mcl_query *query, const mcl_op *op);

static inline bool mcl_query_writes(const mcl_query *query)
{
    return !mcl_verb_is_retrieval(query->verb) && query->verb != MCL_VERB_TOUCH;
}

/* dispatch.c */

/* Runs until every op is done. `lanes` is room for as many lanes as there are ops. */
void mcl_query_run(mcl_query *query, mcl_op *ops, size_t count, mcl_lane *lanes);

/* lane.c */

/* Writes the lane's commands to its connection, and readies its exchange for the replies. */
void mcl_lane_write(mcl_lane *lane);

#endif
