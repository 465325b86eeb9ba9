#include "harness/link/connection.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/monotonic.h"
#include "harness/link/rules.h"

enum {
    /* After this many steps, other connections get their turn. */
    STEPS_PER_TURN = 64,
    /* A read this large may have opened the window for a sender that was waiting. */
    BACKLOG_READ_SIZE = 16 * 1024
};

/* Moving bytes between a socket and its pipes */

/* Returns how many bytes it read. */
static size_t receive(mcl_network *network, mcl_terminal *terminal)
{
    if (!mcl_pipe_has_room(terminal->from))
        return 0;
    ssize_t size = recv(terminal->socket.fd, network->scratch, MCL_READ_SIZE, 0);
    if (size < 0 && (errno == EAGAIN || errno == EINTR))
        return 0;
    network->stirred = true;
    if (size <= 0) {
        terminal->failed |= size < 0;
        terminal->from->end_sent = true;
        return 0;
    }
    mcl_pipe_send(terminal->from, (mcl_bytes){network->scratch, (size_t)size});
    return (size_t)size;
}

/* Returns how many bytes it took from the pipe. */
static size_t transmit(mcl_terminal *terminal)
{
    mcl_bytes bytes = mcl_pipe_peek(terminal->to);
    if (bytes.size == 0 || terminal->blocked)
        return 0;
    if (!terminal->failed) {
        ssize_t size = send(terminal->socket.fd, bytes.data, bytes.size, MSG_NOSIGNAL);
        terminal->failed = size < 0 && errno != EAGAIN && errno != EINTR;
        terminal->blocked = !terminal->failed && size < (ssize_t)bytes.size;
        if (terminal->blocked)
            bytes.size = (size_t)MCL_MAX(size, 0);
    }
    mcl_pipe_take(terminal->to, bytes.size);
    return bytes.size;
}

static void watch(mcl_terminal *terminal)
{
    mcl_socket_watch(&terminal->socket, (mcl_pipe_has_room(terminal->from) ? UV_READABLE : 0) |
                                            (terminal->blocked ? UV_WRITABLE : 0));
}

static void read_requests(mcl_connection *connection)
{
    mcl_link *link = connection->link;
    mcl_pipe *requests = &connection->requests;
    if (requests->sent == requests->taken && !connection->behind && !connection->must_run) {
        connection->sent_after = mcl_history_position(link->network->history);
        connection->waited = false;
    }
    size_t size = receive(link->network, &connection->client);
    connection->behind = size == MCL_READ_SIZE || !mcl_pipe_has_room(requests);
    connection->owes_ack |= size > 0;
    link->network->backlog |= size >= BACKLOG_READ_SIZE;
    link->counters.bytes_read += size;
}

static bool write_replies(mcl_connection *connection)
{
    size_t size = transmit(&connection->client);
    connection->owes_ack &= size == 0;
    connection->link->counters.bytes_written += size;
    return size > 0;
}

static bool forward(mcl_connection *connection)
{
    mcl_terminal *upstream = &connection->upstream;
    if (connection->link->paused || upstream->blocked)
        return false;
    bool moved = transmit(upstream) > 0;
    if (mcl_pipe_finished(upstream->to) && !upstream->ended) {
        shutdown(upstream->socket.fd, SHUT_WR);
        upstream->ended = true;
    }
    return moved;
}

/* Pumping */

static void on_timer(uv_timer_t *timer)
{
    mcl_connection_pump(timer->data);
}

/* A timeout of 0, set from a timer's own callback, would keep libuv from polling. */
void mcl_connection_wake(mcl_connection *connection)
{
    connection->unfinished = true;
    uv_timer_start(&connection->timer, on_timer, 1, 0);
}

static void set_timer(mcl_connection *connection, int64_t now_ns)
{
    const int64_t times[] = {connection->requests.due_ns, connection->replies.due_ns,
                             connection->wait_until_ns};
    int64_t wait_ns = INT64_MAX;
    for (size_t i = 0; i < MCL_COUNT(times); i++) {
        if (times[i] > now_ns)
            wait_ns = MCL_MIN(wait_ns, times[i] - now_ns);
    }
    if (connection->unfinished)
        mcl_connection_wake(connection);
    else if (wait_ns < INT64_MAX)
        uv_timer_start(&connection->timer, on_timer, (uint64_t)(wait_ns / MCL_NS_PER_MS) + 1, 0);
    else
        uv_timer_stop(&connection->timer);
}

static bool step(mcl_connection *connection, int64_t now_ns)
{
    bool moved = mcl_pipe_step(&connection->requests, now_ns);
    if (connection->requests.broken || connection->replies.broken)
        return false;
    moved |= connection->session ? mcl_serve(connection, now_ns) : forward(connection);
    moved |= mcl_pipe_step(&connection->replies, now_ns);
    return write_replies(connection) || moved;
}

void mcl_connection_pump(mcl_connection *connection)
{
    int64_t now_ns = mcl_monotonic_ns();
    int steps = 0;
    connection->unfinished = false;
    while (steps < STEPS_PER_TURN && step(connection, now_ns))
        steps++;
    connection->unfinished |= steps == STEPS_PER_TURN;
    connection->waited = true;

    if (connection->requests.broken || connection->replies.broken) {
        mcl_connection_close(connection, true);
    } else if (mcl_pipe_finished(&connection->replies)) {
        mcl_connection_close(connection, connection->upstream.failed);
    } else {
        watch(&connection->client);
        if (connection->upstream.socket.open)
            watch(&connection->upstream);
        set_timer(connection, now_ns);
    }
}

void mcl_connection_hurry(mcl_connection *connection)
{
    /* A client that leaves Nagle's algorithm on holds its second `noreply` request back until we
     * acknowledge the first, which the kernel would put off for 40 ms. */
    if (connection->owes_ack)
        mcl_socket_set(connection->client.socket.fd, IPPROTO_TCP, TCP_QUICKACK, 1);
    connection->owes_ack = false;

    if (connection->unfinished) {
        connection->link->network->backlog = true;
        mcl_connection_pump(connection);
    }
}

static void on_ready(uv_poll_t *poll, int status, int events)
{
    mcl_connection *connection = poll->data;
    mcl_terminal *terminal = (mcl_terminal *)poll;
    mcl_socket_woke(&terminal->socket, status);
    if (status < 0 || events & UV_WRITABLE)
        terminal->blocked = false;
    if (status < 0 || events & UV_READABLE) {
        if (terminal == &connection->client)
            read_requests(connection);
        else
            receive(connection->link->network, terminal);
    }
    mcl_connection_pump(connection);
}

/* Opening and closing */

static void on_closed(uv_handle_t *handle)
{
    mcl_connection *connection = handle->data;
    if (--connection->handles == 0)
        free(connection);
}

static bool open_terminal(mcl_connection *connection, mcl_terminal *terminal, int fd)
{
    mcl_socket_set(fd, IPPROTO_TCP, TCP_NODELAY, 1);
    if (mcl_socket_open(&terminal->socket, &connection->link->network->loop, fd, on_ready,
                        connection) != 0)
        return false;
    connection->handles++;
    bool is_client = terminal == &connection->client;
    terminal->from = is_client ? &connection->requests : &connection->replies;
    terminal->to = is_client ? &connection->replies : &connection->requests;
    return true;
}

static bool connect_upstream(mcl_connection *connection)
{
    const mcl_address *address = &connection->link->upstream;
    int fd = socket(address->any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0 || !open_terminal(connection, &connection->upstream, fd))
        return false;
    connection->upstream.blocked = true; /* until it has connected */
    return connect(fd, &address->any, mcl_address_size(address)) == 0 || errno == EINPROGRESS;
}

void mcl_connection_open(mcl_link *link, int fd, const mcl_address *peer)
{
    mcl_connection *connection = calloc(1, sizeof *connection);
    if (!connection) {
        close(fd);
        return;
    }
    connection->link = link;
    connection->id = ++link->network->last_connection_id;
    connection->peer = *peer;
    socklen_t size = sizeof connection->local;
    getsockname(fd, &connection->local.any, &size);
    uv_timer_init(&link->network->loop, &connection->timer);
    connection->timer.data = connection;
    connection->handles = 1;
    TAILQ_INSERT_TAIL(&link->connections, connection, entry);
    link->connection_count++;
    link->counters.total_connections++;

    bool opened =
        open_terminal(connection, &connection->client, fd) && mcl_rules_attach(connection) &&
        (mcl_link_has_upstream(link) ? connect_upstream(connection) : mcl_serve_begin(connection));
    if (!opened) {
        mcl_connection_close(connection, true);
        return;
    }
    read_requests(connection);
    mcl_connection_pump(connection);
}

void mcl_connection_close(mcl_connection *connection, bool reset)
{
    TAILQ_REMOVE(&connection->link->connections, connection, entry);
    connection->link->connection_count--;
    mcl_serve_end(connection);
    mcl_rules_detach(connection);
    mcl_pipe_free(&connection->requests);
    mcl_pipe_free(&connection->replies);
    mcl_socket_close(&connection->client.socket, reset, on_closed);
    mcl_socket_close(&connection->upstream.socket, reset, on_closed);
    uv_close((uv_handle_t *)&connection->timer, on_closed);
}
