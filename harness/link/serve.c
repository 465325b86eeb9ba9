/* Runs a connection's requests on its node, in this process: a link is the session's host. */
#include <stdio.h>

#include "harness/link/connection.h"
#include "harness/link/rules.h"

enum {
    PARTS_MAX = 64
};

static mcl_verdict intercept(void *context, mcl_command command, mcl_bytes key,
                             const char **message)
{
    mcl_connection *connection = context;
    return connection->watches ? mcl_rules_judge(connection, command, key, message)
                               : MCL_VERDICT_RUN;
}

static void wake(void *context)
{
    mcl_connection *connection = context;
    connection->must_run = true;
    mcl_connection_wake(connection);
}

bool mcl_serve_begin(mcl_connection *connection)
{
    char peer[4 + MCL_ADDRESS_TEXT_MAX] = "tcp:", local[sizeof peer] = "tcp:";
    mcl_address_text(&connection->peer, peer + 4);
    mcl_address_text(&connection->local, local + 4);
    mcl_session_host host = {
        .id = connection->id,
        .peer = peer,
        .local = local,
        .context = connection,
        .intercept = intercept,
        .wake = wake,
    };
    connection->session = mcl_session_open(connection->link->engine, &host);
    return connection->session != NULL;
}

void mcl_serve_end(mcl_connection *connection)
{
    mcl_session_close(connection->session);
    connection->session = NULL;
}

/* Moves the session's output into the replies pipe, while that has room. */
static bool collect(mcl_connection *connection)
{
    bool moved = false;
    while (mcl_session_unsent(connection->session) && mcl_pipe_has_room(&connection->replies)) {
        struct iovec parts[PARTS_MAX];
        size_t count = mcl_session_gather(connection->session, parts, PARTS_MAX);
        size_t total = 0;
        for (size_t i = 0; i < count && total < MCL_PIPE_ARRIVED_MAX; i++) {
            size_t size = MCL_MIN(parts[i].iov_len, MCL_PIPE_ARRIVED_MAX);
            mcl_pipe_send(&connection->replies, (mcl_bytes){parts[i].iov_base, size});
            total += size;
            if (size < parts[i].iov_len)
                break;
        }
        mcl_session_sent(connection->session, total);
        moved = true;
        if (total >= MCL_PIPE_ARRIVED_MAX)
            break;
    }
    return moved;
}

static void run(mcl_connection *connection)
{
    mcl_network *network = connection->link->network;
    mcl_bytes input = mcl_pipe_peek(&connection->requests);
    size_t size = input.size;
    connection->offered = connection->requests.arrived;
    connection->must_run = false;

    network->serving = connection;
    mcl_session_state state = mcl_session_run(connection->session, &input);
    network->serving = NULL;

    mcl_pipe_take(&connection->requests, size - input.size);
    if (state == MCL_SESSION_FULL || state == MCL_SESSION_HELD)
        connection->must_run = true;
    else if (state != MCL_SESSION_READ)
        connection->closing = true;
}

bool mcl_serve(mcl_connection *connection, int64_t now_ns)
{
    if (connection->link->paused || connection->replies.end_sent)
        return false;
    if (mcl_session_unsent(connection->session))
        return collect(connection);

    /* A delayed command still runs if its client has gone, but there is no one to keep waiting
     * for a lost reply. */
    bool nobody_waits = connection->closing && connection->requests.end_sent;
    if (now_ns < connection->wait_until_ns && !nobody_waits)
        return false;
    connection->waits_for = NULL;
    connection->wait_until_ns = 0;

    if (connection->closing) {
        connection->replies.end_sent = true;
    } else if (connection->must_run || connection->offered < connection->requests.arrived) {
        run(connection);
        collect(connection);
    } else if (connection->requests.end_arrived) {
        connection->closing = true;
    } else {
        return false;
    }
    return true;
}

bool mcl_serve_is_idle(mcl_connection *connection)
{
    return connection->requests.sent == connection->requests.taken &&
           connection->replies.sent == connection->replies.taken && !connection->must_run &&
           !connection->closing && !mcl_session_unsent(connection->session) &&
           mcl_session_value_room(connection->session).iov_len == 0;
}
