/* One connection's conversation with an engine: request bytes in, reply bytes out, and no I/O.
 *
 * The host (server/net, a harness link, a fuzzer) repeats:
 *
 *   read some bytes
 *   mcl_session_run(); keep the bytes that it did not consume, and offer them again
 *   mcl_session_gather(), write, mcl_session_sent()
 *
 * Sessions opened on one worker share its scratch memory, so they take turns on one thread. */
#ifndef MCL_SERVER_SESSION_H
#define MCL_SERVER_SESSION_H

#include "common/os/iovec.h"
#include "server/engine/conn_info.h"

typedef struct mcl_session mcl_session;

/* What to do with a command. The harness's command faults answer this. */
typedef enum mcl_decision {
    MCL_DECISION_RUN,
    MCL_DECISION_ERROR,      /* do not run it; answer a server error with *message */
    MCL_DECISION_MISS,       /* do not run it; answer as for an absent key, or "not stored" */
    MCL_DECISION_HOLD,       /* stop before it; the next mcl_session_run() goes on without asking */
    MCL_DECISION_LOSE_REPLY, /* run it, answer nothing, and stop with MCL_SESSION_REPLY_LOST */
} mcl_decision;

typedef struct mcl_session_host {
    uint64_t id;        /* names the connection in events and statistics */
    uint32_t worker;    /* below the engine's `threads` */
    const char *remote; /* copied: "tcp:127.0.0.1:40000" or "unix:/path" */
    const char *local;  /* copied: the listener's address, in the same form */
    void *context;

    /* Optional. Asked before each keyed command and flush, and for each key of a multi-get. */
    mcl_decision (*intercept)(void *context, mcl_command command, mcl_bytes key,
                              const char **message);

    /* Optional. Says that the session has output although no request came (`watch`). It may be
     * called on any worker's thread with locks held, so it only arranges for a later
     * mcl_session_run(), which may have no input. Never called once the session is closed. */
    void (*wake)(void *context);

    const mcl_protocols *protocols; /* optional: in place of the engine's */
    bool logged_in;                 /* it needs no login, whatever the engine's options say */

    /* Optional. Asked when a login is right: true refuses it all the same. */
    bool (*refuses_login)(void *context);

    /* Optional. Makes the session answer ElastiCache's discovery commands; see discovery.c. */
    void (*describe_cluster)(void *context, mcl_buffer *out);
} mcl_session_host;

/* Why mcl_session_run() returned. In every case, send the output. */
typedef enum mcl_session_state {
    MCL_SESSION_READ,       /* it needs more input */
    MCL_SESSION_FULL,       /* it has more to do: stop reading, and run again once all is sent */
    MCL_SESSION_HELD,       /* by MCL_DECISION_HOLD */
    MCL_SESSION_REPLY_LOST, /* by MCL_DECISION_LOSE_REPLY; the host may run it on, or close it */
    MCL_SESSION_CLOSE,      /* close the connection once all is sent */
    MCL_SESSION_SHUTDOWN,   /* the `shutdown` command: stop the server */
} mcl_session_state;

/* In the READ state a session leaves fewer bytes than this unconsumed. */
enum {
    MCL_SESSION_INPUT_MAX = 32 * 1024
};

/* NULL if memory ran out. */
mcl_session *mcl_session_open(mcl_engine *engine, const mcl_session_host *host);

/* Drops unsent replies and any half-received value. NULL is ignored. */
void mcl_session_close(mcl_session *session);

mcl_conn_info *mcl_session_info(mcl_session *session);

/* False while the session is waiting for a login. The run that accepts one ends there, as FULL. */
bool mcl_session_is_logged_in(const mcl_session *session);

/* Runs the requests in *input, and moves *input past what it consumed. */
mcl_session_state mcl_session_run(mcl_session *session, mcl_bytes *input);

/* The first key that running `input` would use, for mcl_store_prefetch(). False if there is none.
 */
bool mcl_session_peek(const mcl_session *session, mcl_bytes input, mcl_upcoming *upcoming);

/* Describes unsent output in up to `max` parts, and returns how many. They stay valid until the
 * next call on this session. */
size_t mcl_session_gather(mcl_session *session, struct iovec *parts, size_t max);

/* Drops the first `size` bytes of the output. */
void mcl_session_sent(mcl_session *session, size_t size);

/* Bytes of output that are waiting. */
size_t mcl_session_unsent(const mcl_session *session);

/* Whether it is between requests, with nothing to send, so that a new session could take over. */
bool mcl_session_is_idle(const mcl_session *session);

/* Whether it has taken in the start of a request, and needs the rest. */
bool mcl_session_is_mid_request(const mcl_session *session);

/* Whether `watch` has turned it into a stream of events. */
bool mcl_session_is_watching(const mcl_session *session);

/* While a value is arriving, the place in its item where the next bytes belong; otherwise
 * empty. A host may read straight into it and call mcl_session_filled(), which saves a copy. */
struct iovec mcl_session_value_room(mcl_session *session);
void mcl_session_filled(mcl_session *session, size_t size);

#endif
