/* A memcached server inside your process. Any number can run at once. */
#ifndef MCLAB_SERVER_H
#define MCLAB_SERVER_H

#include <stdbool.h>
#include <stdint.h>

#include <mclab/clock.h>
#include <mclab/event.h>
#include <mclab/inspect.h>

MCL_BEGIN_DECLS

typedef struct mcl_server mcl_server;

typedef enum mcl_protocols {
    MCL_PROTOCOLS_ALL = 0,
    MCL_PROTOCOLS_TEXT = 1, /* text and meta */
    MCL_PROTOCOLS_BINARY = 2,
} mcl_protocols;

typedef enum mcl_tls_version {
    MCL_TLS_DEFAULT = 0,
    MCL_TLS_1_0 = 1,
    MCL_TLS_1_1 = 2,
    MCL_TLS_1_2 = 3,
    MCL_TLS_1_3 = 4,
} mcl_tls_version;

/* Whether a client must show a certificate. The numbers are those of memcached's ssl_verify_mode.
 */
typedef enum mcl_tls_verify {
    MCL_VERIFY_NONE = 0,
    MCL_VERIFY_REQUEST = 1, /* it need not, but one that it shows must be good */
    MCL_VERIFY_REQUIRE = 2,
    MCL_VERIFY_ONCE = 3, /* the same, since a connection has only one handshake */
} mcl_tls_verify;

/* Zero selects the default, given in brackets after memcached's name for the option. */
typedef struct mcl_server_options {
    size_t size; /* sizeof(mcl_server_options) */

    const char *listen;       /* -l: `host[:port]`, comma-separated [127.0.0.1] */
    uint16_t port;            /* -p [a free port] */
    uint32_t threads;         /* -t [1] */
    uint32_t max_connections; /* -c [1024] */
    mcl_protocols protocols;  /* -B [all] */

    uint32_t memory_mb;       /* -m [64] */
    double growth_factor;     /* -f [1.25] */
    uint32_t min_item_space;  /* -n [48] */
    uint32_t max_item_size;   /* -I [1 MiB, or half of memory if that is less] */
    uint32_t max_chunk_size;  /* -o slab_chunk_max [512 KiB] */
    uint32_t temporary_ttl_s; /* -o temporary_ttl [no TEMP segment] */
    bool no_evictions;        /* -M */
    bool no_cas;              /* -C */
    bool flat_lru;            /* -o no_lru_maintainer */
    bool no_crawler;          /* -o no_lru_crawler */
    bool no_reassign;         /* -o no_slab_reassign */
    bool no_automove;         /* -o slab_automove=0 */

    const mcl_clock *clock; /* must outlive the server [real time] */
    mcl_observer *observer; /* [none] */
    void *observer_context;

    const char *unix_socket;    /* -s: listen on this path, and not on TCP [none] */
    uint32_t unix_mask;         /* -a: its permissions [0700] */
    uint32_t backlog;           /* -b [1024] */
    uint32_t requests_per_turn; /* -R [all that one read brings] */
    uint32_t idle_timeout_s;    /* -o idle_timeout, in real time [never] */
    uint32_t watcher_buffer_kb; /* -o watcher_logbuf_size [256] */
    uint32_t hash_power;        /* -o hashpower [the index starts small] */
    uint32_t hot_percent;       /* -o hot_lru_pct [20] */
    uint32_t warm_percent;      /* -o warm_lru_pct [40] */
    uint32_t automove_window_s; /* -o slab_automove_window [30] */
    uint32_t verbosity;         /* -v, -vv: what `log` receives [nothing] */
    double hot_age_factor;      /* -o hot_max_factor [0.2] */
    double warm_age_factor;     /* -o warm_max_factor [2] */
    double automove_ratio;      /* -o slab_automove_ratio [0.8] */
    bool eager_automove;        /* -o slab_automove=2 */
    bool queue_connections;     /* -o no_maxconns_fast */
    bool track_sizes;           /* -o track_sizes */
    bool no_flush;              /* -F */
    bool no_dump;               /* -X */
    bool no_watch;              /* -W */
    char prefix_delimiter;      /* -D: turns `stats detail` on [off, and ':'] */

    /* Both run on the server's threads, and must not call mcl_server_stop(). */
    void (*log)(void *context, const char *line); /* printable, with no newline [none] */
    void (*on_shutdown)(void *context); /* -A: a client asks for the server to stop [refused] */
    void *context;

    const char *version; /* -o version: what `version` answers [1.6.18-mclab- and our own] */

    /* Lines of `user:password`, as in the files of -Y and -S. A client must then log in before any
     * command: with a `set` in text, and with SASL PLAIN in binary. [anyone may ask] */
    const char *logins;

    /* TLS on every TCP listener whose address does not start with `notls:`. It needs OpenSSL 3. */
    const char *tls_chain_cert;      /* -o ssl_chain_cert: a PEM file */
    const char *tls_key;             /* -o ssl_key [it is in `tls_chain_cert`] */
    const char *tls_ca_cert;         /* -o ssl_ca_cert: who may sign a client's certificate */
    const char *tls_ciphers;         /* -o ssl_ciphers [OpenSSL's] */
    mcl_tls_verify tls_verify;       /* -o ssl_verify_mode [none] */
    mcl_tls_version tls_min_version; /* -o ssl_min_version [1.2] */
    bool tls;                        /* -Z */
    bool tls_key_is_der;             /* -o ssl_keyformat=2 */
    bool tls_session_cache;          /* -o ssl_session_cache */

    bool unix_root_only; /* -a 0, which `unix_mask` cannot say */

    const char *slab_sizes; /* -o slab_sizes: "100-200-400", in place of -f and -n [none] */
} mcl_server_options;

/* Starts a server on its own threads; it is listening on return. `options` is copied, and NULL
 * selects the defaults. Release *out with mcl_server_stop(). Fails with MCL_INVALID,
 * MCL_UNSUPPORTED, MCL_ADDRESS_IN_USE, MCL_NO_MEMORY or MCL_SYSTEM_ERROR, leaving *out NULL. */
MCL_API mcl_status mcl_server_start(const mcl_server_options *options, mcl_server **out,
                                    mcl_error *error);

/* The port of the first TCP listener, or 0 if there is none. */
MCL_API uint16_t mcl_server_port(const mcl_server *server);

/* Where listener number `index` is, as "tcp:127.0.0.1:11211", "tcp6:[::1]:11211" or "unix:/path";
 * NULL past the last. The server owns the text. */
MCL_API const char *mcl_server_address(const mcl_server *server, size_t index);

/* Closes every connection, waits for the threads and frees the cache. NULL is ignored. */
MCL_API void mcl_server_stop(mcl_server *server);

MCL_END_DECLS

#endif
