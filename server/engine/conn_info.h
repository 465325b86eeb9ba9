/* What an engine knows of one connection: what `stats conns`, `watch` and the log say of it. Each
 * session holds one, and the engine keeps them in a list. */
#ifndef MCL_SERVER_ENGINE_CONN_INFO_H
#define MCL_SERVER_ENGINE_CONN_INFO_H

#include "common/os/queue.h"
#include "server/engine/engine.h"
#include "server/engine/thread_state.h"

/* How far a listing of items has come; see admin/dump.h. */
typedef struct mcl_dump {
    const struct mcl_dump_format *format;
    uint64_t classes; /* a bit for each */
    uint64_t cursor;
    uint64_t items_left;
} mcl_dump;

typedef struct mcl_conn_info {
    mcl_engine *engine;
    mcl_thread_state *thread;
    const _Atomic uint32_t *verbosity;
    uint64_t id;
    _Atomic uint32_t active_at;
    const char *close_reason; /* for `watch connevents`; the host may change it */
    bool cut_off;             /* by its session, which outranks the host's reason */

    mcl_dump dump;
    struct mcl_watcher *watcher;
    void (*wake)(void *context);
    void *context;

    TAILQ_ENTRY(mcl_conn_info) link;
    char address[120], listener[120];
} mcl_conn_info;

/* Enters *conn in its engine's list, where it must stay until it leaves. The caller has zeroed it,
 * and has set `engine`, `id`, the two addresses, and `wake` with its `context`. */
void mcl_conn_join(mcl_conn_info *conn, uint32_t worker);
void mcl_conn_leave(mcl_conn_info *conn);

/* Starts a batch of the connection's requests in the store, and returns the time. */
uint32_t mcl_conn_begin(mcl_conn_info *conn);

/* Under -vv, each request is logged after '<' and each reply after '>'. */
static inline bool mcl_conn_traced(const mcl_conn_info *conn)
{
    return atomic_load_explicit(conn->verbosity, memory_order_relaxed) > 1;
}

void mcl_conn_trace(const mcl_conn_info *conn, char direction, mcl_bytes line);

#endif
