/* The network side of a server: one thread and one libuv loop for each worker.
 *
 *   listeners -> acceptor (on worker 0) -> a worker's mailbox -> connection <-> mcl_session
 *
 * libuv only says which sockets are ready. The system calls are ours, so that a request costs one
 * read and one write, and a vanished peer raises no signal. A connection stays with its worker;
 * other threads reach it only through that worker's mailbox. */
#ifndef MCL_SERVER_NET_NET_H
#define MCL_SERVER_NET_NET_H

#include <uv.h>

#include "server/engine/state.h"
#include "server/net/listen.h"
#include "server/net/system.h"

enum {
    /* What a session left over, then at least 64 KiB of new bytes. */
    MCL_READ_SIZE = MCL_SESSION_INPUT_MAX + 64 * 1024,
    /* A round with more input than this is served at once, so a whole read always fits. */
    MCL_ROUND_BYTES = 128 * 1024,
    MCL_READ_BUFFER_SIZE = MCL_ROUND_BYTES + MCL_READ_SIZE,
};

typedef struct mcl_connection {
    uv_poll_t poll;
    struct mcl_loop *loop;
    mcl_session *session;    /* NULL until its worker opens it */
    mcl_session_state state; /* what the session said last */
    mcl_buffer unread;       /* input that the session has not consumed */
    int fd;
    int awaited;        /* UV_READABLE or UV_WRITABLE, never both: that is the back-pressure */
    uint64_t active_ms; /* on the loop's clock */

    uint64_t id;
    const mcl_listener *listener;
    mcl_ip_address remote;

    TAILQ_ENTRY(mcl_connection) link; /* among its loop's connections */
    TAILQ_ENTRY(mcl_connection) mail; /* in its loop's mailbox, while `posted` */
    bool posted;
    bool sends_large_values;
    bool in_round; /* it has been read, and not yet served */
} mcl_connection;

typedef TAILQ_HEAD(mcl_connections, mcl_connection) mcl_connections;

typedef struct mcl_arrival {
    mcl_connection *connection;
    mcl_bytes input;
} mcl_arrival;

/* See round.c. */
typedef struct mcl_round {
    char *buffer; /* shared by the worker's connections, so an idle one holds none */
    size_t used, count;
    mcl_arrival arrivals[MCL_PREFETCH_MAX];
} mcl_round;

/* One worker. */
typedef struct mcl_loop {
    uv_loop_t uv;
    mcl_server *server;
    uint32_t index;
    mcl_lane *lane;
    mcl_round round;
    uv_check_t after_poll;
    mcl_connections connections;
    uv_timer_t idle_timer;

    uv_async_t doorbell;
    pthread_mutex_t mailbox_lock;
    mcl_connections mailbox; /* new connections, and those with output for a watcher */

    pthread_t thread;
    bool running;
} mcl_loop;

typedef struct mcl_acceptor {
    uv_poll_t polls[MCL_LISTENERS_MAX];
    size_t poll_count;
    uv_timer_t retry_timer;
    uint64_t accepted;
    int64_t paused_at_ns;
} mcl_acceptor;

struct mcl_server {
    mcl_engine *engine;
    mcl_listeners listeners;
    const char *addresses[MCL_LISTENERS_MAX];
    mcl_acceptor acceptor;
    mcl_loop *loops;
    uint32_t loop_count; /* that have been opened */
    _Atomic uint32_t open_connections;
    _Atomic bool stopping;
};

/* loop.c. Opening and starting return 0 or a libuv error; a failed open needs no close. */

int mcl_loop_open(mcl_loop *loop, mcl_server *server, uint32_t index);
int mcl_loop_start(mcl_loop *loop);

/* Waits for the thread, once `stopping` is set. The caller then takes its place. */
void mcl_loop_join(mcl_loop *loop);
void mcl_loop_close_connections(mcl_loop *loop);
void mcl_loop_close(mcl_loop *loop);

/* Any thread: has the connection's worker open it or, if it is open, run it. */
void mcl_loop_post(mcl_connection *connection);

/* Enters and removes an open connection, on its own worker. */
void mcl_loop_add(mcl_connection *connection);
void mcl_loop_remove(mcl_connection *connection);

/* connection.c. Each runs on the connection's worker, and may close and free it. */

void mcl_connection_open(mcl_connection *connection);
void mcl_connection_wake(mcl_connection *connection);
void mcl_connection_close(mcl_connection *connection, const char *reason);

/* The two halves of serving what was read. Running returns false if it closed the connection. */
bool mcl_connection_run(mcl_connection *connection, mcl_bytes input);
void mcl_connection_answer(mcl_connection *connection);

/* Gives up a connection that was never opened. */
void mcl_connection_discard(mcl_connection *connection);

/* round.c */

/* Where the next read belongs. MCL_READ_SIZE bytes fit there. */
char *mcl_round_room(const mcl_round *round);

/* `input` lies at mcl_round_room(). A round that is now full is served. */
void mcl_round_add(mcl_round *round, mcl_connection *connection, mcl_bytes input);
void mcl_round_serve(mcl_round *round);

/* accept.c */

/* Returns 0 or a libuv error. Worker 0's loop closes the handles in either case. */
int mcl_acceptor_start(mcl_server *server);

/* On worker 0: accepts again, if it had paused and there is room. */
void mcl_acceptor_resume(mcl_server *server);

/* Any thread: a connection has gone. */
void mcl_acceptor_release(mcl_server *server);

#endif
