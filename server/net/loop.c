/* A worker's thread: its loop and its idle timeout. */
#include <stdlib.h>

#include "common/thread.h"
#include "server/net/net.h"

enum {
    SWEEP_GAP_MIN_MS = 100 /* each sweep looks at every connection */
};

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
        if (mcl_session_info(each->session)->watcher)
            continue;
        uint64_t due_ms = each->active_ms + idle_timeout_ms(loop);
        if (due_ms >= now_ms) {
            next_ms = MCL_MIN(next_ms, due_ms);
            continue;
        }
        MCL_TALLY(loop->state, idle_kicks, 1);
        mcl_connection_close(each, "idle_timeout");
    }
    if (next_ms != UINT64_MAX)
        uv_timer_start(timer, close_idle, MCL_MAX(next_ms - now_ms, SWEEP_GAP_MIN_MS), 0);
}

/* New connections, and those that have output for a watcher */

void mcl_loop_adopt(mcl_connection *connection)
{
    mcl_loop *loop = connection->loop;
    mcl_connection_open(connection, mcl_arrivals_read);
    if (idle_timeout_ms(loop) && !uv_is_active((uv_handle_t *)&loop->idle_timer))
        uv_timer_start(&loop->idle_timer, close_idle, idle_timeout_ms(loop), 0);
}

static void on_doorbell(uv_async_t *doorbell)
{
    enum {
        MAIL_PER_TURN = 64 /* a busy watcher is posted again as fast as it is served */
    };
    mcl_loop *loop = doorbell->data;
    mcl_arrivals_serve(&loop->arrivals);
    if (loop->server->stopping) {
        uv_stop(&loop->uv);
        return;
    }
    for (int i = 0; i < MAIL_PER_TURN; i++) {
        mcl_connection *connection = mcl_mailbox_take(loop, NULL);
        if (!connection)
            return;
        if (connection->session)
            mcl_connection_wake(connection);
        else
            mcl_loop_adopt(connection);
    }
    uv_async_send(doorbell);
}

/* Beginning and end */

static void after_poll(uv_check_t *check)
{
    mcl_arrivals_serve(check->data);
}

int mcl_loop_open(mcl_loop *loop, mcl_server *server, uint32_t index)
{
    *loop = (mcl_loop){.server = server, .index = index, .state = &server->engine->threads[index]};
    int failure = mcl_os_loop_init(&loop->uv);
    if (failure)
        return failure;
    TAILQ_INIT(&loop->connections);
    TAILQ_INIT(&loop->mailbox);
    pthread_mutex_init(&loop->mailbox_lock, NULL);
    uv_timer_init(&loop->uv, &loop->idle_timer);
    loop->idle_timer.data = loop->doorbell.data = loop;
    uv_check_init(&loop->uv, &loop->after_poll);
    loop->after_poll.data = &loop->arrivals;
    uv_check_start(&loop->after_poll, after_poll);

    loop->arrivals.buffer = malloc(MCL_READ_BUFFER_SIZE);
    failure =
        loop->arrivals.buffer ? uv_async_init(&loop->uv, &loop->doorbell, on_doorbell) : UV_ENOMEM;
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
    for (mcl_connection *unopened; (unopened = mcl_mailbox_take(loop, NULL));)
        mcl_connection_discard(unopened);
}

void mcl_loop_close(mcl_loop *loop)
{
    mcl_uv_loop_close(&loop->uv);
    pthread_mutex_destroy(&loop->mailbox_lock);
    free(loop->arrivals.buffer);
}
