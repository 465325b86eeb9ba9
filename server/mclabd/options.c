/* Every flag and -o option, in one table that both parses them and prints --help. */
#include <stddef.h>
#include <stdlib.h>
#include <sysexits.h>

#include "common/protocol/number.h"
#include "server/mclabd/settings.h"
#include "server/engine/options.h"

static bool read_up_to(const char *text, uint64_t max, uint64_t *number)
{
    return mcl_parse_digits(mcl_bytes_of(text), number) && *number <= max;
}

static const char *set_port(mclabd_settings *settings, const char *value)
{
    uint64_t port = 0;
    bool any_port = strcmp(value, "-1") == 0;
    if (!any_port && !read_up_to(value, UINT16_MAX, &port))
        return "a port up to 65535, or -1 for a free one";
    settings->server.port = (uint16_t)port;
    settings->no_tcp = port == 0 && !any_port;
    return NULL;
}

static const char *set_udp_port(mclabd_settings *settings, const char *value)
{
    (void)settings;
    return strcmp(value, "0") == 0 ? NULL : "0, since UDP is not supported";
}

static const char *add_address(mclabd_settings *settings, const char *value)
{
    size_t used = strlen(settings->listen), room = sizeof settings->listen - used;
    if (strncmp(value, "notls:", 6) == 0)
        value += 6;
    if (!*value)
        return "an address";
    int size = snprintf(settings->listen + used, room, "%s%s", used ? "," : "", value);
    settings->server.listen = settings->listen;
    return (size_t)size < room ? NULL : "at most 1023 bytes of addresses in all";
}

static const char *set_mask(mclabd_settings *settings, const char *value)
{
    char *end;
    unsigned long mask = strtoul(value, &end, 8);
    if (*end || mask < 1 || mask > 0777)
        return "an octal mask from 1 to 777";
    settings->server.unix_mask = (uint32_t)mask;
    return NULL;
}

static const char *set_protocol(mclabd_settings *settings, const char *value)
{
    static const char *const names[] = {
        [MCL_PROTOCOLS_ALL] = "auto",
        [MCL_PROTOCOLS_TEXT] = "ascii",
        [MCL_PROTOCOLS_BINARY] = "binary",
    };
    for (size_t i = 0; i < MCL_COUNT(names); i++) {
        if (strcmp(value, names[i]) == 0) {
            settings->server.protocols = (mcl_protocols)i;
            return NULL;
        }
    }
    return "auto, ascii or binary";
}

static const char *set_item_size(mclabd_settings *settings, const char *value)
{
    mcl_bytes digits = {value, strspn(value, "0123456789")};
    const char *unit = value + digits.size;
    unsigned shift = strcasecmp(unit, "k") == 0 ? 10 : strcasecmp(unit, "m") == 0 ? 20 : 0;
    uint64_t size;
    if ((*unit && !shift) || !mcl_parse_digits(digits, &size) || size > (1u << 30) >> shift ||
        size << shift < 1024)
        return "an item size from 1024 bytes to a gigabyte, such as 512k or 2m";
    settings->server.max_item_size = (uint32_t)(size << shift);
    return NULL;
}

static const char *set_delimiter(mclabd_settings *settings, const char *value)
{
    settings->server.prefix_delimiter = value[0];
    return value[0] ? NULL : "a character";
}

static const char *add_verbosity(mclabd_settings *settings, const char *value)
{
    (void)value;
    settings->server.verbosity++;
    return NULL;
}

static const char *set_automove(mclabd_settings *settings, const char *value)
{
    uint64_t level = 1;
    if (value && !read_up_to(value, 2, &level))
        return "0, 1 or 2";
    settings->server.no_automove = level == 0;
    settings->server.eager_automove = level == 2;
    return NULL;
}

static const char *set_automove_ratio(mclabd_settings *settings, const char *value)
{
    double *ratio = &settings->server.automove_ratio;
    bool good = value && mcl_parse_real(mcl_bytes_of(value), ratio) && *ratio > 0 && *ratio <= 1;
    return good ? NULL : "a number greater than 0, and at most 1";
}

/* The defaults of memcached 1.4. */
static const char *set_no_modern(mclabd_settings *settings, const char *value)
{
    (void)value;
    mcl_server_options *server = &settings->server;
    server->flat_lru = server->no_crawler = server->no_reassign = server->no_automove = true;
    server->queue_connections = settings->unchunked = true;
    return NULL;
}

static const char *change_nothing(mclabd_settings *settings, const char *value)
{
    (void)settings;
    (void)value;
    return NULL;
}

#define FIELD(field) .offset = offsetof(mclabd_settings, field)
#define ON(field) .kind = MCLABD_ON, FIELD(field)
#define OFF(field) .kind = MCLABD_OFF, FIELD(field)
#define TEXT(field) .kind = MCLABD_TEXT, FIELD(field)
#define REAL(field, above) .kind = MCLABD_REAL, FIELD(field), .min = (above)
#define NUMBER(field, from, to) .kind = MCLABD_NUMBER, FIELD(field), .min = (from), .max = (to)
#define CUSTOM(function) .kind = MCLABD_CUSTOM, .apply = (function)
#define IGNORED .kind = MCLABD_IGNORED
#define MISSING .kind = MCLABD_MISSING
#define USAGE .exit_code = EX_USAGE

/* clang-format off */
const mclabd_option mclabd_options[] = {
    {'p', "port", "PORT", "TCP port; -1 picks a free one (default 11211)", CUSTOM(set_port)},
    {'l', "listen", "ADDRESS", "HOST[:PORT], any number of them (default 127.0.0.1)",
     CUSTOM(add_address)},
    {'s', "unix-socket", "PATH", "listen on a unix socket, and not on TCP",
     TEXT(server.unix_socket)},
    {'a', "unix-mask", "MASK", "its permissions, in octal (default 700)", CUSTOM(set_mask)},
    {'U', "udp-port", "0", "UDP is always off", CUSTOM(set_udp_port), USAGE},
    {'b', "listen-backlog", "N", "connections that may wait to be accepted (default 1024)",
     NUMBER(server.backlog, 0, INT32_MAX)},
    {'c', "conn-limit", "N", "connections at once (default 1024)",
     NUMBER(server.max_connections, 1, INT32_MAX)},
    {'t', "threads", "N", "worker threads (default 4)", NUMBER(server.threads, 1, MCL_WORKERS_MAX)},
    {'R', "max-reqs-per-event", "N", "requests in a connection's turn (default: one read's worth)",
     NUMBER(server.requests_per_turn, 1, INT32_MAX)},
    {'B', "protocol", "NAME", "auto, ascii or binary (default auto)", CUSTOM(set_protocol), USAGE},
    {'m', "memory-limit", "MB", "memory for items (default 64)",
     NUMBER(server.memory_mb, 1, MCL_MEMORY_MB_MAX), USAGE},
    {'M', "disable-evictions", NULL, "when full, refuse stores instead of evicting",
     ON(server.no_evictions)},
    {'I', "max-item-size", "SIZE", "largest item, at most half of -m (default 1m)",
     CUSTOM(set_item_size), USAGE},
    {'f', "slab-growth-factor", "FACTOR", "from one chunk size to the next (default 1.25)",
     REAL(server.growth_factor, 1)},
    {'n', "slab-min-size", "BYTES", "room for key and value in the smallest chunk (default 48)",
     NUMBER(server.min_item_space, 1, INT32_MAX)},
    {'C', "disable-cas", NULL, "keep no CAS tokens, saving 8 bytes an item", ON(server.no_cas)},
    {'D', NULL, "CHAR", "turn on `stats detail`, with prefixes that end at CHAR",
     CUSTOM(set_delimiter)},
    {'A', "enable-shutdown", NULL, "allow the shutdown command", ON(allow_shutdown)},
    {'F', "disable-flush-all", NULL, "refuse flush_all", ON(server.no_flush)},
    {'X', "disable-dumping", NULL, "refuse cachedump, metadump and mgdump", ON(server.no_dump)},
    {'W', "disable-watch", NULL, "refuse watch", ON(server.no_watch)},
    {'d', "daemon", NULL, "go into the background once listening", ON(daemon)},
    {'P', "pidfile", "FILE", "write the process id there", TEXT(pid_file)},
    {'u', "user", "NAME", "when started as root, become this user", TEXT(user)},
    {'r', "enable-coredumps", NULL, "raise the limit on core files", ON(core_dumps)},
    {'k', "lock-memory", NULL, "keep memory from being swapped out", ON(lock_memory)},
    {'v', "verbose", NULL, "log errors; twice, also connections and requests",
     CUSTOM(add_verbosity)},
    {'h', "help", NULL, "print this", ON(help)},
    {'V', "version", NULL, "print the version", ON(version)},
    {'i', "license", NULL, "print the licence", ON(license)},
    {'L', "enable-largepages", NULL, "a large cache asks for huge pages by itself", IGNORED},
    {'N', "napi-ids", "N", "connections go to the workers in turn", IGNORED},
    {'S', "enable-sasl", NULL, "SASL authentication", MISSING},
    {'Y', "auth-file", "FILE", "authentication", MISSING},
    {'Z', "enable-ssl", NULL, "TLS", MISSING},
    {'e', "memory-file", "FILE", "a restartable cache", MISSING},

    {0, "idle_timeout", "SECONDS", "close connections idle for so long (default 0: never)",
     NUMBER(server.idle_timeout_s, 0, INT32_MAX)},
    {0, "maxconns_fast", NULL, NULL, OFF(server.queue_connections)},
    {0, "no_maxconns_fast", NULL, "past -c, let connections wait instead of refusing them",
     ON(server.queue_connections)},
    {0, "hashpower", "N", "start the index with room for 2^N items",
     NUMBER(server.hash_power, 12, 32)},
    {0, "lru_maintainer", NULL, NULL, OFF(server.flat_lru)},
    {0, "no_lru_maintainer", NULL, "one flat LRU for each class, not HOT, WARM and COLD",
     ON(server.flat_lru)},
    {0, "hot_lru_pct", "N", "HOT's share of a class (default 20)",
     NUMBER(server.hot_percent, 1, MCL_LRU_PERCENT_MAX - 1)},
    {0, "warm_lru_pct", "N", "WARM's share (default 40)",
     NUMBER(server.warm_percent, 1, MCL_LRU_PERCENT_MAX - 1)},
    {0, "hot_max_factor", "FACTOR", "HOT's age limit, times COLD's age (default 0.2)",
     REAL(server.hot_age_factor, 0)},
    {0, "warm_max_factor", "FACTOR", "WARM's age limit, likewise (default 2)",
     REAL(server.warm_age_factor, 0)},
    {0, "temporary_ttl", "SECONDS", "items that live no longer go to TEMP, and are not evicted",
     NUMBER(server.temporary_ttl_s, 0, INT32_MAX)},
    {0, "lru_crawler", NULL, NULL, OFF(server.no_crawler)},
    {0, "no_lru_crawler", NULL, "do not look for expired items", ON(server.no_crawler)},
    {0, "slab_reassign", NULL, NULL, OFF(server.no_reassign)},
    {0, "no_slab_reassign", NULL, "a page stays with its class", ON(server.no_reassign)},
    {0, "slab_automove", "[0|1|2]", "move pages never, to starved classes (default), or eagerly",
     CUSTOM(set_automove)},
    {0, "no_slab_automove", NULL, NULL, ON(server.no_automove)},
    {0, "slab_automove_window", "SECONDS", "how long a class starves first (default 30)",
     NUMBER(server.automove_window_s, 3, INT32_MAX)},
    {0, "slab_automove_ratio", "RATIO", "how much younger its items must be (default 0.8)",
     CUSTOM(set_automove_ratio)},
    {0, "slab_chunk_max", "BYTES", "largest chunk; larger items are split (default 524288)",
     NUMBER(server.max_chunk_size, 1, INT32_MAX)},
    {0, "no_chunked_items", NULL, NULL, ON(unchunked)},
    {0, "watcher_logbuf_size", "KB", "lines that may wait for each watcher (default 256)",
     NUMBER(server.watcher_buffer_kb, 1, MCL_WATCHER_BUFFER_KB_MAX)},
    {0, "track_sizes", NULL, "turn on `stats sizes`", ON(server.track_sizes)},
    {0, "modern", NULL, NULL, CUSTOM(change_nothing)},
    {0, "no_modern", NULL, "memcached 1.4's defaults: flat LRU, no crawler, no page moves",
     CUSTOM(set_no_modern)},
    {0, "no_drop_privileges", NULL, NULL, CUSTOM(change_nothing)},
    {0, "hash_algorithm", "NAME", "the index always uses xxh3", IGNORED},
    {0, "no_hashexpand", NULL, "the index grows without a pause", IGNORED},
    {0, "lru_crawler_sleep", "N", "there is no crawler thread", IGNORED},
    {0, "lru_crawler_tocrawl", "N", "there is no crawler thread", IGNORED},
    {0, "tail_repair_time", "N", "no item is left locked", IGNORED},
    {0, "worker_logbuf_size", "N", "lines go straight to the watchers", IGNORED},
    {0, "read_buf_mem_limit", "N", "each worker has one read buffer", IGNORED},
    {0, "resp_obj_mem_limit", "N", "there are no response objects", IGNORED},
    {0, "inline_ascii_resp", NULL, "memcached ignores it too", IGNORED},
    {0, "no_inline_ascii_resp", NULL, "memcached ignores it too", IGNORED},
    {0, "slab_automove_freeratio", "N", "it concerns extstore", IGNORED},
    {0, "slab_sizes", "[LIST]", "a list of chunk sizes", MISSING},
    {0, "drop_privileges", NULL, "a system call filter", MISSING},
    {0, "sock_cookie_id", "[N]", "marking sockets", MISSING},
    {0, "ssl_", "[]", "TLS", MISSING},
    {0, "ext_", "[]", "extstore", MISSING},
    {0, "proxy_", "[]", "the proxy", MISSING},
    {0},
};
/* clang-format on */
