/* What a session needs from its engine besides the store: a place among the connections, its
 * worker's counters, and the commands that concern the server rather than a key. */
#ifndef MCL_SERVER_ADMIN_ADMIN_H
#define MCL_SERVER_ADMIN_ADMIN_H

#include <stdatomic.h>
#include <sys/queue.h>

#include "common/buffer.h"
#include "server/session.h"

/* What `version` answers. Clients choose features by the leading number. */
#define MCL_SERVER_VERSION "1.6.18-mclab-" MCL_VERSION

/* Lanes */

/* The counters that the store cannot keep, under memcached's names. */
/* clang-format off */
#define MCL_LANE_COUNTERS(X) \
    X(cmd_flush) X(cmd_meta) X(bytes_read) X(bytes_written) X(malloc_fails) X(read_buf_oom) \
    X(conn_yields) X(idle_kicks) X(total_connections) X(rejected_connections) \
    X(listen_disabled_num) X(time_in_listen_disabled_us)
/* clang-format on */

#define MCL_TALLY_FIELD(name) _Atomic uint64_t name;

/* One worker's share of an engine. Only that worker writes to it. */
typedef struct mcl_lane {
    _Alignas(64) mcl_worker *worker; /* a cache line apart from its neighbours */
    mcl_buffer spare;                /* for sessions; the engine frees it */
    struct {
        MCL_LANE_COUNTERS(MCL_TALLY_FIELD)
    } tally;
} mcl_lane;

/* With a single writer, counting needs no locked instruction. */
static inline void mcl_tally_add(_Atomic uint64_t *counter, uint64_t amount)
{
    uint64_t value = atomic_load_explicit(counter, memory_order_relaxed);
    atomic_store_explicit(counter, value + amount, memory_order_relaxed);
}

#define MCL_TALLY(lane, name, amount) mcl_tally_add(&(lane)->tally.name, amount)

/* Peers */

/* How far a listing of items has come. */
typedef struct mcl_dump {
    const struct mcl_dump_format *format;
    uint64_t classes; /* a bit for each */
    uint64_t cursor;
    uint64_t items_left;
} mcl_dump;

/* A connection as the engine knows it. Each session holds one. */
typedef struct mcl_peer {
    mcl_engine *engine;
    mcl_lane *lane;
    const _Atomic uint32_t *verbosity;
    uint64_t id;
    _Atomic uint32_t active_at;
    const char *close_reason; /* for `watch connevents`; the host may change it */
    bool cut_off;             /* by its session, which outranks the host's reason */

    mcl_dump dump;
    struct mcl_watcher *watcher;
    void (*wake)(void *context);
    void *context;

    TAILQ_ENTRY(mcl_peer) link;
    char address[120], listener[120];
} mcl_peer;

/* Fills in *peer, which must stay where it is until it leaves. */
void mcl_peer_join(mcl_peer *peer, mcl_engine *engine, const mcl_session_host *host);
void mcl_peer_leave(mcl_peer *peer);

mcl_peer *mcl_session_peer(mcl_session *session);

/* Starts a batch of the peer's requests in the store, and returns the time. */
uint32_t mcl_peer_begin(mcl_peer *peer);

/* Under -vv, each request is logged after '<' and each reply after '>'. */
static inline bool mcl_peer_traced(const mcl_peer *peer)
{
    return atomic_load_explicit(peer->verbosity, memory_order_relaxed) > 1;
}

void mcl_peer_trace(const mcl_peer *peer, char direction, mcl_bytes line);

/* Commands */

typedef enum mcl_admin_result {
    MCL_ADMIN_DONE,
    MCL_ADMIN_MORE,     /* send the output, then call mcl_admin_resume() before any other request */
    MCL_ADMIN_WATCHING, /* from now on ignore input, and call mcl_admin_resume() on every run */
    MCL_ADMIN_CLOSE,
    MCL_ADMIN_SHUTDOWN,
    MCL_ADMIN_SHUTDOWN_GRACEFUL,
} mcl_admin_result;

/* Runs a line, given without its ending, and appends the reply to `out`: ERROR if the line is no
 * command. The caller holds no hit, and checks `out->failed`. */
mcl_admin_result mcl_admin_run(mcl_peer *peer, mcl_bytes line, mcl_buffer *out);
mcl_admin_result mcl_admin_resume(mcl_peer *peer, mcl_buffer *out);

typedef void mcl_stat_visitor(void *context, mcl_bytes name, mcl_bytes value);

/* The binary protocol's STAT. `group` is what follows `stats` in text: empty, "items", "reset",
 * "detail on" and so on. False if there is no such group. */
bool mcl_stats_visit(mcl_peer *peer, mcl_bytes group, mcl_stat_visitor *visit, void *context);

#endif
