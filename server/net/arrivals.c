/* Gathers what one poll found readable, so that it is served together.
 *
 *     read A, B, C  ->  prefetch their keys  ->  run A, B, C  ->  answer A, B, C
 *
 * Clients that send one request at a time thereby get what a pipeline gets: their cache misses
 * overlap. And replies that leave back to back wake a sleeping client once, not once each.
 *
 * Inputs lie one behind the other in the worker's read buffer. They are served before the loop
 * polls again, and before anything else may run or close one of their connections. */
#include "server/net/net.h"

enum {
    UNSENT_MAX = 64 * 1024 /* replies are sent while they are still in the processor's cache */
};

static void prefetch(const mcl_arrivals *arrivals)
{
    mcl_upcoming upcoming[MCL_PREFETCH_MAX];
    size_t keys = 0;
    for (size_t i = 0; i < arrivals->count; i++) {
        const mcl_arrival *arrival = &arrivals->all[i];
        keys += mcl_session_peek(arrival->connection->session, arrival->input, &upcoming[keys]);
    }
    mcl_store_prefetch(arrivals->all[0].connection->loop->state->worker, upcoming, keys);
}

/* Runs arrivals from `first` on until their replies are worth sending, and sends those. Returns
 * where it stopped. */
static size_t serve_some(mcl_arrivals *arrivals, size_t first)
{
    mcl_connection *ran[MCL_COUNT(arrivals->all)];
    size_t count = 0, next = first;
    for (size_t unsent = 0; next < arrivals->count && unsent < UNSENT_MAX; next++) {
        mcl_connection *connection = arrivals->all[next].connection;
        connection->arrived = false;
        if (mcl_connection_run(connection, arrivals->all[next].input)) {
            ran[count++] = connection;
            unsent += mcl_session_unsent(connection->session);
        }
    }
    for (size_t i = 0; i < count; i++)
        mcl_connection_answer(ran[i]);
    return next;
}

void mcl_arrivals_serve(mcl_arrivals *arrivals)
{
    if (arrivals->count > 1)
        prefetch(arrivals);
    for (size_t next = 0; next < arrivals->count;)
        next = serve_some(arrivals, next);
    arrivals->count = arrivals->used = 0;
}

void mcl_arrivals_read(mcl_connection *connection)
{
    mcl_arrivals *arrivals = &connection->loop->arrivals;
    mcl_bytes input = {0};
    if (!mcl_connection_read(connection, arrivals->buffer + arrivals->used, &input))
        return;
    connection->arrived = true;
    arrivals->all[arrivals->count++] = (mcl_arrival){connection, input};
    arrivals->used += input.size;
    if (arrivals->count == MCL_COUNT(arrivals->all) || arrivals->used > MCL_ARRIVED_BYTES_MAX)
        mcl_arrivals_serve(arrivals);
}
