#include "server/engine/peer.h"

#include <inttypes.h>
#include <stdio.h>

#include "common/escape.h"
#include "server/engine/state.h"

enum {
    TRACED_BYTES_MAX = 300
};

void mcl_peer_join(mcl_peer *peer, mcl_engine *engine, const mcl_session_host *host)
{
    *peer = (mcl_peer){
        .engine = engine,
        .lane = &engine->lanes[host->worker],
        .verbosity = &engine->verbosity,
        .id = host->id,
        .active_at = mcl_engine_now(engine),
        .close_reason = "normal",
        .wake = host->wake,
        .context = host->context,
    };
    snprintf(peer->address, sizeof peer->address, "%s", host->peer ? host->peer : "");
    snprintf(peer->listener, sizeof peer->listener, "%s", host->local ? host->local : "");
    MCL_TALLY(peer->lane, total_connections, 1);

    pthread_mutex_lock(&engine->lock);
    TAILQ_INSERT_TAIL(&engine->peers, peer, link);
    engine->peer_count++;
    pthread_mutex_unlock(&engine->lock);

    mcl_watch_connection(peer, true);
    mcl_engine_log(engine, 2, "<%" PRIu64 " new client connection from %s", peer->id,
                   peer->address);
}

void mcl_peer_leave(mcl_peer *peer)
{
    mcl_engine *engine = peer->engine;
    mcl_watch_stop(peer);

    pthread_mutex_lock(&engine->lock);
    TAILQ_REMOVE(&engine->peers, peer, link);
    engine->peer_count--;
    pthread_mutex_unlock(&engine->lock);

    mcl_watch_connection(peer, false);
    mcl_engine_log(engine, 2, "<%" PRIu64 " connection closed.", peer->id);
}

uint32_t mcl_peer_begin(mcl_peer *peer)
{
    uint32_t now = mcl_engine_now(peer->engine);
    atomic_store_explicit(&peer->active_at, now, memory_order_relaxed);
    mcl_store_begin(peer->lane->worker, now, peer->id);
    return now;
}

void mcl_peer_trace(const mcl_peer *peer, char direction, mcl_bytes line)
{
    mcl_buffer escaped = {0};
    mcl_escape(&escaped, (mcl_bytes){line.data, MCL_MIN(line.size, TRACED_BYTES_MAX)});
    mcl_bytes text = mcl_buffer_bytes(&escaped);
    mcl_engine_log(peer->engine, 2, "%c%" PRIu64 " %.*s%s", direction, peer->id, (int)text.size,
                   text.data, line.size > TRACED_BYTES_MAX ? "..." : "");
    mcl_buffer_free(&escaped);
}
