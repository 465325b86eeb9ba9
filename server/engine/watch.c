#include "server/engine/watch.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/ascii.h"
#include "server/engine/state.h"

enum {
    WATCHERS_MAX = 20, /* as in memcached */
    LINE_SIZE = MCL_URI_KEY_SIZE + 256
};

typedef struct mcl_watcher {
    struct mcl_watcher *next;
    mcl_conn_info *conn;
    unsigned topics;
    mcl_buffer backlog;
    uint64_t skipped; /* since the backlog was last collected */
} mcl_watcher;

/* Watchers */

const char *mcl_watch_start(mcl_conn_info *conn, unsigned topics)
{
    mcl_engine *engine = conn->engine;
    mcl_watchers *watchers = &engine->watchers;
    mcl_watcher *watcher = malloc(sizeof *watcher);
    if (!watcher)
        return "WATCHER_FAILED failed to add log watcher";

    pthread_mutex_lock(&engine->lock);
    bool has_room = watchers->count < WATCHERS_MAX;
    if (has_room) {
        *watcher = (mcl_watcher){.next = watchers->first, .conn = conn, .topics = topics};
        watchers->first = conn->watcher = watcher;
        watchers->count++;
        watchers->topics |= topics;
    }
    pthread_mutex_unlock(&engine->lock);

    if (!has_room) {
        free(watcher);
        return "WATCHER_TOO_MANY log watcher limit reached";
    }
    return NULL;
}

void mcl_watch_stop(mcl_conn_info *conn)
{
    mcl_engine *engine = conn->engine;
    mcl_watcher *watcher = conn->watcher;

    pthread_mutex_lock(&engine->lock);
    unsigned topics = 0;
    for (mcl_watcher **link = &engine->watchers.first; *link;) {
        if (*link == watcher) {
            *link = watcher->next;
        } else {
            topics |= (*link)->topics;
            link = &(*link)->next;
        }
    }
    engine->watchers.topics = topics;
    engine->watchers.count--;
    conn->watcher = NULL;
    pthread_mutex_unlock(&engine->lock);

    mcl_buffer_free(&watcher->backlog);
    free(watcher);
}

void mcl_watch_collect(mcl_conn_info *conn, mcl_buffer *out)
{
    mcl_watcher *watcher = conn->watcher;
    pthread_mutex_lock(&conn->engine->lock);
    mcl_buffer_append(out, mcl_buffer_bytes(&watcher->backlog));
    mcl_buffer_clear(&watcher->backlog);
    if (watcher->skipped)
        mcl_buffer_printf(out, "skipped=%" PRIu64 "\n", watcher->skipped);
    watcher->skipped = 0;
    pthread_mutex_unlock(&conn->engine->lock);
}

/* Lines */

void mcl_uri_encode_key(mcl_bytes key, char out[MCL_URI_KEY_SIZE])
{
    static const char hex[] = "0123456789ABCDEF";
    for (size_t i = 0; i < key.size; i++) {
        unsigned char c = (unsigned char)key.data[i];
        if (mcl_is_alphanumeric(key.data[i]) || mcl_is_one_of(key.data[i], "-._~")) {
            *out++ = (char)c;
        } else {
            *out++ = '%';
            *out++ = hex[c >> 4];
            *out++ = hex[c & 15];
        }
    }
    *out = '\0';
}

static void deliver(mcl_engine *engine, mcl_watcher *watcher, mcl_bytes line)
{
    size_t waiting = mcl_buffer_size(&watcher->backlog);
    if (waiting == 0 && watcher->skipped == 0 && watcher->conn->wake)
        watcher->conn->wake(watcher->conn->context);

    bool fits = waiting + line.size <= (size_t)engine->options.watcher_buffer_kb * 1024;
    if (fits && !watcher->skipped) {
        mcl_buffer_append(&watcher->backlog, line);
        if (!watcher->backlog.failed) {
            engine->watchers.sent++;
            return;
        }
        engine->watchers.dropped++;
    }
    watcher->skipped++;
    engine->watchers.skipped++;
}

__attribute__((format(MCL_PRINTF, 3, 4))) static void publish(mcl_engine *engine, unsigned topic,
                                                              const char *format, ...)
{
    char fields[LINE_SIZE], line[LINE_SIZE + 64];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(fields, sizeof fields, format, arguments);
    va_end(arguments);
    int64_t now_ms = mcl_clock_now_ms(engine->options.clock);

    pthread_mutex_lock(&engine->lock);
    snprintf(line, sizeof line, "ts=%" PRId64 ".%03d000 gid=%" PRIu64 " %s\n", now_ms / 1000,
             (int)(now_ms % 1000), ++engine->watchers.last_gid, fields);
    engine->watchers.written++;
    for (mcl_watcher *watcher = engine->watchers.first; watcher; watcher = watcher->next) {
        if (watcher->topics & topic)
            deliver(engine, watcher, mcl_bytes_of(line));
    }
    pthread_mutex_unlock(&engine->lock);
}

static const char *miss_status(mcl_reason reason)
{
    if (reason == MCL_REASON_EXPIRED)
        return "expired";
    return reason == MCL_REASON_FLUSHED ? "flushed" : "not_found";
}

/* What a store fetches is the item that was there before it. */
static void publish_fetch(mcl_engine *engine, const mcl_event *event, const char *key)
{
    bool store = event->kind == MCL_EVENT_STORE;
    unsigned slab_class = store ? event->old_slab_class : event->slab_class;
    bool found = slab_class != 0 || (!store && event->status == MCL_CONFLICT);
    publish(engine, MCL_WATCH_FETCHERS,
            "type=item_get key=%s status=%s clsid=%u cfd=%" PRIu64 " size=%" PRIu32, key,
            found ? "found" : miss_status(event->reason), slab_class, event->connection,
            store ? event->old_value_size : event->value_size);
}

static const char *store_status(mcl_status status)
{
    switch (status) {
    case MCL_OK:
        return "stored";
    case MCL_CONFLICT:
        return "exists";
    case MCL_MISS:
        return "not_found";
    case MCL_TOO_LARGE:
        return "too_large";
    case MCL_NO_MEMORY:
        return "no_memory";
    default:
        return "not_stored";
    }
}

static void publish_store(mcl_engine *engine, const mcl_event *event, const char *key)
{
    uint32_t ttl_s = event->expires_at > event->time ? event->expires_at - event->time : 0;
    publish(engine, MCL_WATCH_MUTATIONS,
            "type=item_store key=%s status=%s cmd=%s ttl=%" PRIu32 " clsid=%u cfd=%" PRIu64
            " size=%" PRIu32,
            key, store_status(event->status),
            mcl_command_name(event->created_by ? event->created_by : event->command), ttl_s,
            event->slab_class, event->connection, event->value_size);
}

static void publish_eviction(mcl_engine *engine, const mcl_event *event, const char *key)
{
    int64_t ttl_s = event->expires_at ? (int64_t)event->expires_at - event->time : -1;
    publish(engine, MCL_WATCH_EVICTIONS,
            "type=eviction key=%s fetch=%s ttl=%" PRId64 " la=%" PRId64 " clsid=%u size=%" PRIu32,
            key, event->fetched ? "yes" : "no", ttl_s, (int64_t)event->time - event->accessed_at,
            event->slab_class, event->value_size);
}

/* To memcached's log every command that looks a key up is a fetch, and arithmetic is no more. */
static unsigned topics_of(const mcl_event *event)
{
    switch (event->kind) {
    case MCL_EVENT_HIT:
    case MCL_EVENT_MISS:
    case MCL_EVENT_DELETE:
        return MCL_WATCH_FETCHERS;
    case MCL_EVENT_STORE:
        if (event->status == MCL_TOO_LARGE || event->status == MCL_NO_MEMORY)
            return MCL_WATCH_MUTATIONS;
        if (event->command == MCL_COMMAND_INCR || event->command == MCL_COMMAND_DECR)
            return MCL_WATCH_FETCHERS;
        return event->command == MCL_COMMAND_GET ? 0 : MCL_WATCH_FETCHERS | MCL_WATCH_MUTATIONS;
    case MCL_EVENT_EVICT:
        return event->reason == MCL_REASON_FAILED_SET ? 0 : MCL_WATCH_EVICTIONS;
    default:
        return 0;
    }
}

void mcl_watch_event(mcl_engine *engine, const mcl_event *event)
{
    unsigned topics = engine->watchers.topics ? topics_of(event) & engine->watchers.topics : 0;
    if (!topics)
        return;
    char key[MCL_URI_KEY_SIZE];
    mcl_uri_encode_key(event->key, key);
    if (topics & MCL_WATCH_FETCHERS)
        publish_fetch(engine, event, key);
    if (topics & MCL_WATCH_MUTATIONS)
        publish_store(engine, event, key);
    if (topics & MCL_WATCH_EVICTIONS)
        publish_eviction(engine, event, key);
}

void mcl_watch_deletion(mcl_engine *engine, const char *command, mcl_bytes key, mcl_deleted item)
{
    if (!(engine->watchers.topics & MCL_WATCH_DELETIONS))
        return;
    char encoded[MCL_URI_KEY_SIZE];
    mcl_uri_encode_key(key, encoded);
    publish(engine, MCL_WATCH_DELETIONS, "type=deleted key=%s cmd=%s clsid=%u size=%" PRIu32,
            encoded, command, item.slab_class, item.value_size);
}

/* Turns "tcp:127.0.0.1:40000", "tcp6:[::1]:40000" or "unix:/path" into memcached's fields. */
static void describe_address(const char *address, char *fields, size_t size)
{
    const char *host = strchr(address, ':');
    const char *port = strrchr(address, ':');
    if (host == port || strncmp(address, "tcp", 3) != 0) {
        snprintf(fields, size, "rip=unix rport=0 transport=local");
        return;
    }
    int bracket = host[1] == '[';
    host += 1 + bracket;
    snprintf(fields, size, "rip=%.*s rport=%s transport=tcp", (int)(port - host) - bracket, host,
             port + 1);
}

void mcl_watch_connection(const mcl_conn_info *conn, bool opened)
{
    if (!(conn->engine->watchers.topics & MCL_WATCH_CONNEVENTS))
        return;
    char remote[sizeof conn->address + 32];
    describe_address(conn->address, remote, sizeof remote);
    if (opened)
        publish(conn->engine, MCL_WATCH_CONNEVENTS, "type=conn_new %s cfd=%" PRIu64, remote,
                conn->id);
    else
        publish(conn->engine, MCL_WATCH_CONNEVENTS, "type=conn_close %s reason=%s cfd=%" PRIu64,
                remote, conn->cut_off ? "error" : conn->close_reason, conn->id);
}
