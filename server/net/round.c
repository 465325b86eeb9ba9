/* Gathers what one poll found readable, so that it is served together.
 *
 *     read A, B, C  ->  prefetch their keys  ->  run A, B, C  ->  answer A, B, C
 *
 * Clients that send one request at a time thereby get what a pipeline gets: their cache misses
 * overlap. And replies that leave back to back wake a sleeping client once, not once each.
 *
 * Inputs lie one behind the other in the worker's read buffer. A round is served before the loop
 * polls again, and before anything else may run or close one of its connections. */
#include "server/net/net.h"

enum {
    UNSENT_MAX = 64 * 1024 /* replies are sent while they are still in the processor's cache */
};

char *mcl_round_room(const mcl_round *round)
{
    return round->buffer + round->used;
}

void mcl_round_add(mcl_round *round, mcl_connection *connection, mcl_bytes input)
{
    connection->in_round = true;
    round->arrivals[round->count++] = (mcl_arrival){connection, input};
    round->used += input.size;
    if (round->count == MCL_COUNT(round->arrivals) || round->used > MCL_ROUND_BYTES)
        mcl_round_serve(round);
}

static void prefetch(const mcl_round *round)
{
    mcl_upcoming upcoming[MCL_PREFETCH_MAX];
    size_t keys = 0;
    for (size_t i = 0; i < round->count; i++) {
        const mcl_arrival *arrival = &round->arrivals[i];
        keys += mcl_session_peek(arrival->connection->session, arrival->input, &upcoming[keys]);
    }
    mcl_store_prefetch(round->arrivals[0].connection->loop->lane->worker, upcoming, keys);
}

/* Runs arrivals from `first` on until their replies are worth sending, and sends those. Returns
 * where it stopped. */
static size_t serve_some(mcl_round *round, size_t first)
{
    mcl_connection *ran[MCL_COUNT(round->arrivals)];
    size_t count = 0, next = first;
    for (size_t unsent = 0; next < round->count && unsent < UNSENT_MAX; next++) {
        mcl_connection *connection = round->arrivals[next].connection;
        connection->in_round = false;
        if (mcl_connection_run(connection, round->arrivals[next].input)) {
            ran[count++] = connection;
            unsent += mcl_session_unsent(connection->session);
        }
    }
    for (size_t i = 0; i < count; i++)
        mcl_connection_answer(ran[i]);
    return next;
}

void mcl_round_serve(mcl_round *round)
{
    if (round->count > 1)
        prefetch(round);
    for (size_t next = 0; next < round->count;)
        next = serve_some(round, next);
    round->count = round->used = 0;
}
