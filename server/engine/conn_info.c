#include "server/engine/conn_info.h"

#include <inttypes.h>

#include "common/escape.h"
#include "server/engine/state.h"

enum {
    TRACED_BYTES_MAX = 300
};

void mcl_conn_join(mcl_conn_info *conn, uint32_t worker)
{
    mcl_engine *engine = conn->engine;
    conn->thread = &engine->threads[worker];
    conn->verbosity = &engine->verbosity;
    conn->active_at = mcl_engine_now(engine);
    conn->close_reason = "normal";
    MCL_TALLY(conn->thread, total_connections, 1);

    pthread_mutex_lock(&engine->lock);
    TAILQ_INSERT_TAIL(&engine->conns, conn, link);
    engine->conn_count++;
    pthread_mutex_unlock(&engine->lock);

    mcl_watch_connection(conn, true);
    mcl_engine_log(engine, 2, "<%" PRIu64 " new client connection from %s", conn->id,
                   conn->address);
}

void mcl_conn_leave(mcl_conn_info *conn)
{
    mcl_engine *engine = conn->engine;
    if (conn->watcher) {
        mcl_watch_stop(conn);
        mcl_engine_review_observers(engine);
    }

    pthread_mutex_lock(&engine->lock);
    TAILQ_REMOVE(&engine->conns, conn, link);
    engine->conn_count--;
    pthread_mutex_unlock(&engine->lock);

    mcl_watch_connection(conn, false);
    mcl_engine_log(engine, 2, "<%" PRIu64 " connection closed.", conn->id);
}

uint32_t mcl_conn_begin(mcl_conn_info *conn)
{
    uint32_t now = mcl_engine_now(conn->engine);
    atomic_store_explicit(&conn->active_at, now, memory_order_relaxed);
    mcl_store_begin(conn->thread->worker, now, conn->id);
    return now;
}

void mcl_conn_trace(const mcl_conn_info *conn, char direction, mcl_bytes line)
{
    mcl_buffer escaped = {0};
    mcl_escape(&escaped, (mcl_bytes){line.data, MCL_MIN(line.size, TRACED_BYTES_MAX)});
    mcl_bytes text = mcl_buffer_bytes(&escaped);
    mcl_engine_log(conn->engine, 2, "%c%" PRIu64 " %.*s%s", direction, conn->id, (int)text.size,
                   text.data, line.size > TRACED_BYTES_MAX ? "..." : "");
    mcl_buffer_free(&escaped);
}
