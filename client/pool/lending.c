#include "client/pool/lending.h"

#include "client/pool/health.h"
#include "common/error.h"
#include "common/monotonic.h"

static void unlink_from(mcl_channel **link, const mcl_channel *connection)
{
    while (*link != connection)
        link = &(*link)->next;
    *link = connection->next;
}

static void take_out(mcl_member *node, mcl_channel *connection)
{
    unlink_from(&node->connections, connection);
    node->open--;
    pthread_cond_broadcast(&node->available);
}

static void discard(mcl_member *node, mcl_channel *connection)
{
    take_out(node, connection);
    mcl_channel_close(connection);
}

static bool is_serving(const mcl_member *node)
{
    return node->state == MCL_HEALTH_UP && node->index >= 0;
}

/* Adds an idle connection. Lets go of the lock meanwhile. */
static mcl_status open_one(mcl_member *node, mcl_channel **out, mcl_error *error)
{
    mcl_pool *pool = node->pool;
    mcl_error cause;
    node->open++;
    mcl_pool_unlock(pool);
    mcl_status status = mcl_channel_open(node->host, node->port, &pool->options, out, &cause);
    mcl_pool_lock(pool);
    pthread_cond_broadcast(&node->available);
    if (status != MCL_OK) {
        node->open--;
        if (status == MCL_UNAVAILABLE)
            mcl_member_mark_down(node, cause.message);
        return mcl_fail(error, status, "%s", cause.message);
    }
    (*out)->serial = ++node->last_serial;
    (*out)->since_ms = mcl_clock_now_ms(pool->clock);
    mcl_channel **link = &node->connections;
    while (*link)
        link = &(*link)->next;
    *link = *out;
    return MCL_OK;
}

static mcl_channel *oldest_usable(const mcl_member *node)
{
    mcl_channel *each = node->connections;
    while (each && each->doomed)
        each = each->next;
    return each;
}

/* While a cas waits, the oldest connection is kept for it, or it might wait for ever. */
static mcl_channel *find_idle(const mcl_member *node, const mcl_loan *loan)
{
    mcl_channel *each = oldest_usable(node);
    if (each && node->token_waiters && !loan->max_serial)
        each = each->next;
    while (each && each->lent)
        each = each->next;
    return each && (!loan->max_serial || each->serial <= loan->max_serial) ? each : NULL;
}

static bool wait_for_one(mcl_member *node, const mcl_loan *loan, int64_t deadline_ms)
{
    node->token_waiters += loan->max_serial != 0;
    bool in_time = mcl_pool_wait(node->pool, &node->available, deadline_ms);
    if (loan->max_serial && --node->token_waiters == 0)
        pthread_cond_broadcast(&node->available);
    return in_time;
}

static mcl_status find_or_open(mcl_member *node, mcl_loan *loan, mcl_error *error)
{
    const mcl_client_options *options = &node->pool->options;
    int64_t deadline_ms = 0;
    for (bool in_time = true;; in_time = wait_for_one(node, loan, deadline_ms)) {
        if (!loan->for_upkeep && !is_serving(node))
            return mcl_fail(error, MCL_UNAVAILABLE, "%s", node->cause);
        loan->connection = find_idle(node, loan);
        loan->reused = loan->connection != NULL;
        if (loan->connection)
            return MCL_OK;
        if (loan->max_serial) {
            const mcl_channel *oldest = oldest_usable(node);
            if (!oldest || oldest->serial > loan->max_serial)
                return MCL_CONFLICT;
        } else if (node->open < options->max_connections) {
            return open_one(node, &loan->connection, error);
        }
        if (!in_time)
            return mcl_fail(error, MCL_TIMEOUT, "no connection came free in %u ms",
                            options->pool_timeout_ms);
        if (!deadline_ms)
            deadline_ms = mcl_monotonic_ms() + options->pool_timeout_ms + 1;
    }
}

/* Checks a connection that has been idle, as far as was asked, and takes it back if it is dead. */
static bool passes_checks(mcl_member *node, const mcl_loan *loan)
{
    mcl_exchange check = {.connection = loan->connection};
    if (loan->careful && !mcl_channel_is_quiet(loan->connection))
        check.status = MCL_UNAVAILABLE;
    else if (node->pool->options.alive_check)
        mcl_exchange_ping(&check, loan->connection);
    if (mcl_exchange_ended_cleanly(&check))
        return true;

    mcl_pool_lock(node->pool);
    if (check.status == MCL_TIMEOUT)
        mcl_member_judge(node, &check);
    discard(node, loan->connection);
    mcl_pool_unlock(node->pool);
    return false;
}

mcl_status mcl_member_borrow(mcl_member *node, mcl_loan *loan, mcl_error *error)
{
    bool checked = loan->careful || node->pool->options.alive_check;
    do {
        loan->connection = NULL;
        mcl_pool_lock(node->pool);
        mcl_status status = find_or_open(node, loan, error);
        if (loan->connection)
            loan->connection->lent = true;
        loan->last_serial = node->last_serial;
        mcl_pool_unlock(node->pool);
        if (!loan->connection)
            return status;
    } while (checked && loan->reused && !passes_checks(node, loan));
    return MCL_OK;
}

void mcl_member_give_back(mcl_member *node, const mcl_exchange *exchange)
{
    mcl_channel *connection = exchange->connection;
    if (connection->doomed || node->index < 0 || !mcl_exchange_ended_cleanly(exchange)) {
        discard(node, connection);
        return;
    }
    mcl_channel_trim(connection);
    connection->lent = false;
    connection->since_ms = mcl_clock_now_ms(node->pool->clock);
    if (node->token_waiters)
        pthread_cond_broadcast(&node->available);
    else
        pthread_cond_signal(&node->available);
}

void mcl_member_judge(mcl_member *node, const mcl_exchange *exchange)
{
    if (mcl_exchange_blames_node(exchange) && !exchange->connection->doomed)
        mcl_member_mark_down(node, exchange->cause);
}

void mcl_member_abandon(mcl_member *node, mcl_channel *connection)
{
    take_out(node, connection);
    mcl_channel_hang_up(connection);
    connection->since_ms = mcl_clock_now_ms(node->pool->clock);
    connection->next = node->abandoned;
    node->abandoned = connection;
}

void mcl_member_reap_abandoned(mcl_member *node, uint32_t wait_ms)
{
    mcl_pool *pool = node->pool;
    int64_t deadline_ms = mcl_monotonic_ms() + wait_ms;
    /* Other threads only add at the front, so `next` stays good without the lock. */
    for (mcl_channel *each = node->abandoned, *next; each; each = next) {
        next = each->next;
        bool overdue =
            mcl_clock_now_ms(pool->clock) - each->since_ms >= pool->options.late_write_ms;
        mcl_pool_unlock(pool);
        bool drained = mcl_channel_drain(each, overdue ? 0 : deadline_ms);
        mcl_pool_lock(pool);
        if (drained || overdue) {
            unlink_from(&node->abandoned, each);
            mcl_channel_abort(each);
        }
    }
}

void mcl_member_top_up(mcl_member *node, uint32_t count)
{
    /* Counting the tries keeps a peer that closes every connection from holding us here. */
    for (uint32_t tries = 0; tries < count && node->open < count && is_serving(node); tries++) {
        mcl_channel *connection;
        if (open_one(node, &connection, NULL) != MCL_OK)
            return;
    }
}

void mcl_member_close_idle(mcl_member *node)
{
    const mcl_client_options *options = &node->pool->options;
    int64_t now_ms = mcl_clock_now_ms(node->pool->clock);
    uint32_t older = 0;
    for (mcl_channel *each = node->connections, *next; each; each = next) {
        next = each->next;
        bool needed = older < options->min_connections;
        bool unwanted =
            node->index < 0 || (!needed && now_ms - each->since_ms > options->max_idle_ms);
        if (!each->lent && (unwanted || (needed && !mcl_channel_is_quiet(each))))
            discard(node, each);
        else
            older++;
    }
}

void mcl_member_disconnect(mcl_member *node)
{
    for (mcl_channel *each = node->connections, *next; each; each = next) {
        next = each->next;
        if (each->lent)
            each->doomed = true;
        else
            discard(node, each);
    }
    pthread_cond_broadcast(&node->available);
}

void mcl_member_close_all(mcl_member *node, void (*close)(mcl_channel *))
{
    mcl_channel *lists[] = {node->connections, node->abandoned};
    for (size_t i = 0; i < MCL_COUNT(lists); i++) {
        for (mcl_channel *each = lists[i], *next; each; each = next) {
            next = each->next;
            close(each);
        }
    }
    node->connections = node->abandoned = NULL;
    node->open = 0;
}
