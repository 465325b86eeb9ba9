/* Gathers what one poll found readable, so that it is served together.
 *
 *     read A, read B, read C  ->  prefetch their keys  ->  run and answer A, then B, then C
 *
 * Clients that send one request at a time thereby get what a pipeline gets: their cache misses
 * overlap. And replies that leave back to back wake a sleeping client once, not once each.
 *
 * Inputs lie one behind the other in the worker's read buffer. A round is served before the loop
 * polls again, and before anything else may run or close one of its connections. */
#include "server/net/net.h"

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

void mcl_round_serve(mcl_round *round)
{
    if (round->count > 1)
        prefetch(round);
    for (size_t i = 0; i < round->count; i++) {
        round->arrivals[i].connection->in_round = false;
        mcl_connection_serve(round->arrivals[i].connection, round->arrivals[i].input);
    }
    round->count = round->used = 0;
}
