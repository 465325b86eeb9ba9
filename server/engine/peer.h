/* A peer is a connection as its engine knows it: what `stats conns`, `watch` and the log say of it.
 * Each session holds one, and the engine keeps them in a list. */
#ifndef MCL_SERVER_ENGINE_PEER_H
#define MCL_SERVER_ENGINE_PEER_H

#include <sys/queue.h>

#include "server/engine/lane.h"
#include "server/session/session.h"

/* How far a listing of items has come; see admin/dump.h. */
typedef struct mcl_dump {
    const struct mcl_dump_format *format;
    uint64_t classes; /* a bit for each */
    uint64_t cursor;
    uint64_t items_left;
} mcl_dump;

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

#endif
