/* Runs a query in rounds. Each round routes the ops that are not done, borrows a connection for
 * each lane, runs all lanes at once, and settles them. A node that fails is marked down, so the
 * next round routes its ops to their stand-ins. */
#include "client/pool/health.h"
#include "client/query/query.h"

enum {
    /* An op may fail once on each node, and this often besides, as nodes come and go. */
    SPARE_FAILURES = 3,
    SHORTCUTS = 32,
};

/* The lanes of one round. */
struct plan {
    mcl_query *query;
    mcl_lane *lanes;
    size_t lane_count;
    mcl_lane *first;                /* in the order of their nodes' addresses in memory */
    mcl_lane *shortcuts[SHORTCUTS]; /* the lane last used, by its node's index */
};

static mcl_lane *next_lane(const mcl_lane *lane)
{
    return (mcl_lane *)lane->exchange.next;
}

/* Every thread borrows connections in the same order, so no two can wait for each other. */
static mcl_lane *find_or_add_lane(struct plan *plan, mcl_member *node)
{
    mcl_lane *before = NULL, *after = plan->first;
    for (; after && (uintptr_t)after->node < (uintptr_t)node; after = next_lane(after))
        before = after;
    if (after && after->node == node)
        return after;

    mcl_lane *lane = &plan->lanes[plan->lane_count++];
    *lane = (mcl_lane){.exchange.next = (mcl_exchange *)after,
                       .query = plan->query,
                       .node = node,
                       .epoch = node->pool->epoch};
    if (before)
        before->exchange.next = &lane->exchange;
    else
        plan->first = lane;
    return lane;
}

/* Keys come in no order, so searching the lanes would cost each key a mispredicted branch. */
static mcl_lane *lane_for(struct plan *plan, mcl_member *node)
{
    mcl_lane **shortcut = &plan->shortcuts[(unsigned)node->index % SHORTCUTS];
    if (!*shortcut || (*shortcut)->node != node)
        *shortcut = find_or_add_lane(plan, node);
    return *shortcut;
}

static void give_up(mcl_query *query, mcl_op *op)
{
    /* op->route.node is NULL, or has been failing. */
    const mcl_member *blamed = op->route.node ? op->route.node : op->route.home;
    const char *cause = blamed->cause;
    if (!op->route.node && blamed->state == MCL_HEALTH_UP)
        cause = "an unanswered write to this key may still land";
    if (query->verb == MCL_VERB_SET || query->verb == MCL_VERB_DELETE)
        mcl_guard_refuse(op->pool, &op->route);
    mcl_query_fail(query, op, op->failures ? op->status : MCL_UNAVAILABLE, blamed, cause);
}

static void route(struct plan *plan, mcl_op *op)
{
    mcl_query *query = plan->query;
    mcl_guard_locate(op->pool, &op->route);
    mcl_member *node = op->route.node;
    if (!node || op->failures > op->pool->layout->count + SPARE_FAILURES) {
        give_up(query, op);
        return;
    }
    if (query->verb == MCL_VERB_CAS && query->token.node != node->id) {
        op->done = true;
        op->status = MCL_CONFLICT;
        return;
    }

    mcl_lane *lane = lane_for(plan, node);
    mcl_guard_begin(op->pool, &op->route, mcl_query_writes(query));
    lane->flush = mcl_guard_owed_flush(node);
    lane->scrubs |= op->route.scrub;
    lane->loan.careful |= op->failures > 0;
    op->routed = true;
    op->next = NULL;
    *(lane->last ? &lane->last->next : &lane->first) = op;
    lane->last = op;
}

/* Takes each pool's lock once. */
static void route_all(struct plan *plan, mcl_op *ops, size_t count)
{
    for (size_t first = 0; first < count; first++) {
        if (ops[first].done || ops[first].routed)
            continue;
        mcl_pool *pool = ops[first].pool;
        mcl_pool_lock(pool);
        for (size_t i = first; i < count; i++) {
            if (!ops[i].done && ops[i].pool == pool)
                route(plan, &ops[i]);
        }
        mcl_pool_unlock(pool);
    }
}

static void try_again(mcl_op *op, mcl_status failure)
{
    op->status = failure;
    op->failures++;
    op->routed = op->answered = false;
    mcl_op_drop_value(op);
}

static void start(mcl_lane *lane)
{
    mcl_query *query = lane->query;
    /* A write into a dead connection would be in doubt for no reason. A read is just repeated. */
    lane->loan.careful |= mcl_query_writes(query);
    if (query->verb == MCL_VERB_CAS)
        lane->loan.max_serial = MCL_MAX(query->token.incarnation, 1);
    mcl_error cause;
    mcl_status status = mcl_member_borrow(lane->node, &lane->loan, &cause);
    if (status == MCL_OK) {
        mcl_lane_write(lane);
        return;
    }

    lane->exchange.finished = true;
    for (mcl_op *op = lane->first; op; op = op->next) {
        if (status == MCL_UNAVAILABLE) {
            try_again(op, status);
        } else if (status == MCL_CONFLICT) {
            op->done = true;
            op->status = status;
        } else {
            mcl_query_fail(query, op, status, lane->node, cause.message);
        }
    }
}

static bool is_repeatable(mcl_verb verb)
{
    return mcl_verb_is_retrieval(verb) || verb == MCL_VERB_TOUCH || verb == MCL_VERB_SET ||
           verb == MCL_VERB_REPLACE || verb == MCL_VERB_DELETE;
}

/* A connection that died while it was idle says nothing about the node as it is now. */
static bool was_dead_already(const mcl_lane *lane)
{
    return lane->loan.reused && !lane->loan.careful && lane->exchange.status == MCL_UNAVAILABLE &&
           !lane->exchange.heard;
}

static void settle_unanswered(mcl_lane *lane, mcl_op *op)
{
    const mcl_exchange *exchange = &lane->exchange;
    if (exchange->status == MCL_TOO_LARGE) { /* another key's value, which is not asked again */
        try_again(op, op->status);
        op->failures--;
    } else if (mcl_exchange_blames_node(exchange) &&
               (!op->in_doubt || is_repeatable(lane->query->verb))) {
        try_again(op, exchange->status);
    } else {
        mcl_op_drop_value(op);
        mcl_query_fail(lane->query, op, exchange->status, lane->node, exchange->cause);
    }
}

static void settle_failure(mcl_lane *lane)
{
    mcl_pool *pool = lane->node->pool;
    bool may_land = lane->exchange.sent && mcl_query_writes(lane->query);
    if (!was_dead_already(lane))
        mcl_member_judge(lane->node, &lane->exchange);
    for (mcl_op *op = lane->first; op; op = op->next) {
        if (op->done)
            continue;
        op->in_doubt |= may_land;
        if (may_land && mcl_guard_is_active(pool))
            mcl_guard_doubt(pool, &op->route);
        settle_unanswered(lane, op);
    }
    if (may_land && mcl_guard_is_active(pool))
        mcl_member_abandon(lane->node, lane->exchange.connection);
    else
        mcl_member_give_back(lane->node, &lane->exchange);
}

static void settle(mcl_lane *lane)
{
    mcl_pool *pool = lane->node->pool;
    bool writes = mcl_query_writes(lane->query);
    mcl_pool_lock(pool);
    if (mcl_cleanup_is_done(&lane->cleanup))
        mcl_guard_flushed(lane->node, lane->flush);
    for (const mcl_op *op = lane->first; op && (writes || lane->scrubs); op = op->next) {
        if (op->done)
            mcl_guard_end(pool, &op->route, writes, lane->epoch);
    }
    if (lane->exchange.status == MCL_OK)
        mcl_member_give_back(lane->node, &lane->exchange);
    else
        settle_failure(lane);
    mcl_pool_unlock(pool);
}

/* False if all is done. */
static bool run_round(struct plan *plan, mcl_op *ops, size_t count)
{
    route_all(plan, ops, count);
    for (mcl_lane *lane = plan->first; lane; lane = next_lane(lane))
        start(lane);
    mcl_exchange_run((mcl_exchange *)plan->first);

    bool troubled = false;
    for (mcl_lane *lane = plan->first; lane; lane = next_lane(lane)) {
        troubled = troubled || !lane->exchange.connection || lane->exchange.status != MCL_OK;
        if (lane->exchange.connection)
            settle(lane);
    }
    for (mcl_lane *lane = plan->first; lane && troubled; lane = next_lane(lane))
        mcl_pool_report_changes(lane->node->pool);
    return troubled;
}

void mcl_query_run(mcl_query *query, mcl_op *ops, size_t count, mcl_lane *lanes)
{
    while (run_round(&(struct plan){.query = query, .lanes = lanes}, ops, count))
        continue;
}
