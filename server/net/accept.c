/* Accepts connections and deals them to the workers in turn.
 *
 * At the connection limit a newcomer is told so and closed or, with `queue_connections`, left in
 * the kernel's backlog. When descriptors run out it is left there too. While any waits, the
 * listeners are not polled: they would be ready all the time. */
#include <stdlib.h>

#include "common/monotonic.h"
#include "server/net/net.h"

enum {
    ACCEPTS_PER_TURN = 64,
    RETRY_MS = 100 /* the host program may free descriptors without our knowing */
};

static void on_readable(uv_poll_t *poll, int status, int events);

static bool is_full(const mcl_server *server)
{
    return server->open_connections >= server->engine->options.max_connections;
}

static bool must_queue(const mcl_server *server)
{
    return server->engine->options.queue_connections && is_full(server);
}

static void pause_accepting(mcl_server *server)
{
    mcl_acceptor *acceptor = &server->acceptor;
    for (size_t i = 0; i < acceptor->poll_count; i++)
        uv_poll_stop(&acceptor->polls[i]);
    acceptor->paused_at_ns = mcl_monotonic_ns();
    MCL_TALLY(server->loops[0].state, listen_disabled_num, 1);
    server->engine->listening.paused = true;
}

static void resume_accepting(mcl_server *server)
{
    mcl_acceptor *acceptor = &server->acceptor;
    if (!server->engine->listening.paused || must_queue(server))
        return;
    uint64_t paused_us = (uint64_t)(mcl_monotonic_ns() - acceptor->paused_at_ns) / 1000;
    MCL_TALLY(server->loops[0].state, time_in_listen_disabled_us, paused_us);
    server->engine->listening.paused = false;
    uv_timer_stop(&acceptor->retry_timer);
    for (size_t i = 0; i < acceptor->poll_count; i++)
        uv_poll_start(&acceptor->polls[i], UV_READABLE, on_readable);
}

static void on_place_freed(uv_async_t *async)
{
    resume_accepting(async->data);
}

static void on_retry(uv_timer_t *timer)
{
    resume_accepting(timer->data);
}

/* A worker is made for its first connection, so the server is quick to start. If that fails, the
 * workers that there are take its share. */
static mcl_loop *choose_loop(mcl_server *server, uint64_t number)
{
    uint32_t index = (uint32_t)(number % server->engine->options.threads);
    if (index == server->loop_count && mcl_loop_open(&server->loops[index], server, index) == 0)
        server->loop_count++;
    mcl_loop *loop = &server->loops[index % server->loop_count];
    if (loop->index == 0 || loop->running || mcl_loop_start(loop) == 0)
        return loop;
    return &server->loops[0];
}

static void admit(mcl_server *server, const mcl_listener *listener, int fd, mcl_ip_address remote)
{
    mcl_thread_state *state = server->loops[0].state;
    if (is_full(server)) {
        MCL_TALLY(state, rejected_connections, 1);
        mcl_engine_log(server->engine, 1, "Too many open connections");
        mcl_turn_away(fd, MCL_TOO_MANY_CONNECTIONS);
        return;
    }
    mcl_connection *connection = malloc(sizeof *connection);
    if (!connection) {
        MCL_TALLY(state, malloc_fails, 1);
        mcl_turn_away(fd, MCL_LITERAL("SERVER_ERROR out of memory\r\n"));
        return;
    }
    uint64_t number = server->acceptor.accepted++;
    *connection = (mcl_connection){
        .loop = choose_loop(server, number),
        .fd = fd,
        .id = server->listeners.count + number + 1,
        .listener = listener,
        .remote = remote,
    };
    server->open_connections++;
    if (connection->loop->index == 0)
        mcl_loop_adopt(connection);
    else
        mcl_mailbox_post(connection);
}

/* False when there is nobody more to accept for now. */
static bool accept_one(mcl_server *server, const mcl_listener *listener)
{
    mcl_ip_address remote = {0};
    int fd = mcl_os_accept(listener->fd, &remote.any, sizeof remote);
    if (fd >= 0) {
        admit(server, listener, fd, remote);
        return true;
    }
    if (fd == UV_EAGAIN)
        return false;
    if (fd == UV_ECONNABORTED || fd == UV_EINTR)
        return true;
    mcl_engine_log(server->engine, 1, "Cannot accept a connection: %s", uv_strerror(fd));
    pause_accepting(server);
    uv_timer_start(&server->acceptor.retry_timer, on_retry, RETRY_MS, 0);
    return false;
}

static void on_readable(uv_poll_t *poll, int status, int events)
{
    (void)status;
    (void)events;
    mcl_server *server = poll->data;
    if (must_queue(server)) {
        pause_accepting(server);
        resume_accepting(server); /* a connection may have closed just before the pause */
        return;
    }
    const mcl_listener *listener = &server->listeners.all[poll - server->acceptor.polls];
    for (int i = 0; i < ACCEPTS_PER_TURN && !must_queue(server); i++) {
        if (!accept_one(server, listener))
            break;
    }
}

int mcl_acceptor_start(mcl_server *server)
{
    mcl_acceptor *acceptor = &server->acceptor;
    uv_loop_t *loop = &server->loops[0].uv;
    uv_timer_init(loop, &acceptor->retry_timer);
    acceptor->retry_timer.data = server;
    acceptor->place_freed.data = server;
    int failure = uv_async_init(loop, &acceptor->place_freed, on_place_freed);
    if (failure)
        return failure;
    for (size_t i = 0; i < server->listeners.count; i++) {
        uv_poll_t *poll = &acceptor->polls[i];
        failure = uv_poll_init_socket(loop, poll, server->listeners.all[i].fd);
        if (failure)
            return failure;
        acceptor->poll_count++;
        poll->data = server;
        uv_poll_start(poll, UV_READABLE, on_readable);
    }
    return 0;
}
