/* `watch`: the event stream as memcached's log lines.
 *
 *   any worker: event -> line -> each watcher's backlog -> wake() -> its worker sends the backlog
 *
 * A full backlog drops lines and later says how many, so a slow watcher never slows the cache. */
#ifndef MCL_SERVER_ENGINE_WATCH_H
#define MCL_SERVER_ENGINE_WATCH_H

#include "server/engine/peer.h"

enum {
    MCL_WATCH_FETCHERS = 1,
    MCL_WATCH_MUTATIONS = 2,
    MCL_WATCH_EVICTIONS = 4,
    MCL_WATCH_STORE_TOPICS = 7,
    MCL_WATCH_CONNEVENTS = 8,
};

/* The engine's lock guards it; `topics` may also be read without. */
typedef struct mcl_watchers {
    _Atomic unsigned topics; /* all that anyone watches */
    struct mcl_watcher *first;
    uint32_t count;
    uint64_t last_gid;
    uint64_t written, dropped; /* lines made, and lost for lack of memory */
    uint64_t sent, skipped;    /* the same lines, counted once for each watcher */
} mcl_watchers;

/* Makes the peer a watcher. Returns NULL, or the reply that refuses it. */
const char *mcl_watch_start(mcl_peer *peer, unsigned topics);

/* Does nothing unless the peer is a watcher. */
void mcl_watch_stop(mcl_peer *peer);

/* Moves the watcher's backlog to `out`. */
void mcl_watch_collect(mcl_peer *peer, mcl_buffer *out);

void mcl_watch_event(mcl_engine *engine, const mcl_event *event);

/* These two are no events of the store's: a value that found no room, and a client's coming or
 * going. */
void mcl_watch_refusal(const mcl_peer *peer, mcl_command command, mcl_bytes key, mcl_status status);
void mcl_watch_connection(const mcl_peer *peer, bool opened);

#endif
