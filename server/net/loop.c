/* A worker's thread: its loop, its mailbox and its idle timeout. */
#include <stdlib.h>

#include "common/thread.h"
#include "server/net/net.h"

enum {
    SWEEP_GAP_MIN_MS = 100 /* each sweep looks at every connection */
};

/* The mailbox */

void mcl_loop_post(mcl_connection *connection)
{
    mcl_loop *loop = connection->loop;
    pthread_mutex_lock(&loop->mailbox_lock);
    if (!connection->posted)
        TAILQ_INSERT_TAIL(&loop->mailbox, connection, mail);
    connection->posted = true;
    pthread_mutex_unlock(&loop->mailbox_lock);
    uv_async_send(&loop->doorbell);
}

/* Takes `wanted` out of the mailbox if it is there, or the first connection if that is NULL. */
static mcl_connection *take_mail(mcl_loop *loop, mcl_connection *wanted)
{
    pthread_mutex_lock(&loop->mailbox_lock);
    mcl_connection *connection = wanted ? wanted : TAILQ_FIRST(&loop->mailbox);
    if (connection && connection->posted) {
        TAILQ_REMOVE(&loop->mailbox, connection, mail);
        connection->posted = false;
    }
    pthread_mutex_unlock(&loop->mailbox_lock);
    return connection;
}

static void on_doorbell(uv_async_t *doorbell)
{
    enum {
        MAIL_PER_TURN = 64 /* a busy watcher is posted again as fast as it is served */
    };
    mcl_loop *loop = doorbell->data;
    mcl_round_serve(&loop->round);
    if (loop->server->stopping) {
        uv_stop(&loop->uv);
        return;
    }
    if (loop->index == 0)
        mcl_acceptor_resume(loop->server);
    for (int i = 0; i < MAIL_PER_TURN; i++) {
        mcl_connection *connection = take_mail(loop, NULL);
        if (!connection)
            return;
        if (connection->session)
            mcl_connection_wake(connection);
        else
            mcl_connection_open(connection);
    }
    uv_async_send(doorbell);
}

/* Idle connections. The timer runs only while there is one that could time out. */

static uint64_t idle_timeout_ms(const mcl_loop *loop)
{
    return (uint64_t)loop->server->engine->options.idle_timeout_s * 1000;
}

static void close_idle(uv_timer_t *timer)
{
    mcl_loop *loop = timer->data;
    uint64_t now_ms = uv_now(&loop->uv), next_ms = UINT64_MAX;
    for (mcl_connection *next, *each = TAILQ_FIRST(&loop->connections); each; each = next) {
        next = TAILQ_NEXT(each, link);
        if (mcl_session_peer(each->session)->watcher)
            continue;
        uint64_t due_ms = each->active_ms + idle_timeout_ms(loop);
        if (due_ms >= now_ms) {
            next_ms = MCL_MIN(next_ms, due_ms);
            continue;
        }
        MCL_TALLY(loop->lane, idle_kicks, 1);
        mcl_connection_close(each, "idle_timeout");
    }
    if (next_ms != UINT64_MAX)
        uv_timer_start(timer, close_idle, MCL_MAX(next_ms - now_ms, SWEEP_GAP_MIN_MS), 0);
}

void mcl_loop_add(mcl_connection *connection)
{
    mcl_loop *loop = connection->loop;
    TAILQ_INSERT_TAIL(&loop->connections, connection, link);
    if (idle_timeout_ms(loop) && !uv_is_active((uv_handle_t *)&loop->idle_timer))
        uv_timer_start(&loop->idle_timer, close_idle, idle_timeout_ms(loop), 0);
}

void mcl_loop_remove(mcl_connection *connection)
{
    take_mail(connection->loop, connection);
    TAILQ_REMOVE(&connection->loop->connections, connection, link);
}

/* Beginning and end */

static void after_poll(uv_check_t *check)
{
    mcl_round_serve(check->data);
}

int mcl_loop_open(mcl_loop *loop, mcl_server *server, uint32_t index)
{
    *loop = (mcl_loop){.server = server, .index = index, .lane = &server->engine->lanes[index]};
    int failure = mcl_uv_loop_init(&loop->uv);
    if (failure)
        return failure;
    TAILQ_INIT(&loop->connections);
    TAILQ_INIT(&loop->mailbox);
    pthread_mutex_init(&loop->mailbox_lock, NULL);
    uv_timer_init(&loop->uv, &loop->idle_timer);
    loop->idle_timer.data = loop->doorbell.data = loop;
    uv_check_init(&loop->uv, &loop->after_poll);
    loop->after_poll.data = &loop->round;
    uv_check_start(&loop->after_poll, after_poll);

    loop->round.buffer = malloc(MCL_READ_BUFFER_SIZE);
    failure =
        loop->round.buffer ? uv_async_init(&loop->uv, &loop->doorbell, on_doorbell) : UV_ENOMEM;
    if (failure)
        mcl_loop_close(loop);
    return failure;
}

static void *run(void *uv)
{
    uv_run(uv, UV_RUN_DEFAULT);
    return NULL;
}

int mcl_loop_start(mcl_loop *loop)
{
    int failure = mcl_thread_start(&loop->thread, run, &loop->uv);
    loop->running = failure == 0;
    return -failure;
}

void mcl_loop_join(mcl_loop *loop)
{
    if (!loop->running)
        return;
    uv_async_send(&loop->doorbell);
    pthread_join(loop->thread, NULL);
}

void mcl_loop_close_connections(mcl_loop *loop)
{
    while (!TAILQ_EMPTY(&loop->connections))
        mcl_connection_close(TAILQ_FIRST(&loop->connections), "normal");
    for (mcl_connection *unopened; (unopened = take_mail(loop, NULL));)
        mcl_connection_discard(unopened);
}

void mcl_loop_close(mcl_loop *loop)
{
    mcl_uv_loop_close(&loop->uv);
    pthread_mutex_destroy(&loop->mailbox_lock);
    free(loop->round.buffer);
}
