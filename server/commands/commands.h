/* What a session and its commands share. Text, meta and binary are three spellings of the store's
 * operations, so every command has the same three steps:
 *
 *   1. translate the request into an mcl_get, mcl_put, mcl_count or mcl_delete
 *   2. run it, through one of the mcl_do_ functions below
 *   3. spell the resulting mcl_status as a reply
 *
 * A request that cannot finish yet is simply run again later: when the harness lets it go, when
 * its value has arrived, or when the client has read enough. */
#ifndef MCL_COMMANDS_COMMANDS_H
#define MCL_COMMANDS_COMMANDS_H

#include "common/protocol/binary.h"
#include "common/protocol/text.h"
#include "server/commands/output.h"

/* Limits on a line of text. The first two are memcached's, which has none for get and gets. */
enum {
    MCL_UNFINISHED_LINE_MAX = 2048, /* bytes at hand without a newline */
    MCL_LINE_MAX = 16 * 1024,
    MCL_GET_LINE_MAX = 4 * 1024 * 1024
};

/* After this many keys a multi-get lets other connections run, and then goes on. */
enum {
    MCL_KEYS_PER_TURN = 16 * 1024
};

/* A parsed request. It points into the input. */
typedef struct mcl_request {
    union {
        mcl_text_request text;
        mcl_binary_request binary;
    };
    mcl_key key;     /* the first one, hashed; its name may be empty */
    bool writes;     /* it carries a value for the store */
    mcl_bytes head;  /* its bytes on the wire, up to the value */
    mcl_bytes value; /* `data` is NULL unless all of it was at hand */
    size_t size;     /* how much of the input it takes; 0 for a packet that makes no sense */
    size_t missing;  /* how many more bytes belong to it */
} mcl_request;

/* The end of parsing a request whose head is the first `head_size` bytes of `input`. Its value is
 * at hand if all of it follows, and `ending` behind that. */
static inline void mcl_locate_request(mcl_request *request, mcl_bytes input, size_t head_size,
                                      size_t value_size, mcl_bytes ending)
{
    mcl_bytes rest = mcl_bytes_skip(input, head_size);
    bool at_hand =
        rest.size >= value_size && mcl_bytes_start_with(mcl_bytes_skip(rest, value_size), ending);
    request->head = (mcl_bytes){input.data, head_size};
    request->value = (mcl_bytes){at_hand ? rest.data : NULL, value_size};
    request->missing = at_hand ? 0 : value_size + ending.size;
    request->size = head_size + value_size + ending.size - request->missing;
}

/* One way of spelling requests. A connection's first byte chooses it. */
typedef struct mcl_dialect {
    /* Reads the request that `input` starts with; false if more of it is needed. A bad request is
     * read too: running it answers the error. */
    bool (*parse)(mcl_bytes input, mcl_request *request);
    void (*run)(mcl_session *session, const mcl_request *request);
    mcl_bytes value_ending;
} mcl_dialect;

extern const mcl_dialect mcl_text_dialect, mcl_binary_dialect;

/* What the next input is. */
typedef enum mcl_phase {
    MCL_PHASE_REQUESTS,
    MCL_PHASE_VALUE,      /* the rest of a value, for `incoming` */
    MCL_PHASE_SKIP,       /* the value of a refused request */
    MCL_PHASE_LONG_LINE,  /* the rest of a get's line, for `saved` */
    MCL_PHASE_SAVED_LINE, /* it waits until that line has run */
    MCL_PHASE_DUMP,       /* it waits until a listing has been written */
    MCL_PHASE_WATCH,      /* ignored: the connection only carries events now */
    MCL_PHASE_CLOSED,
} mcl_phase;

/* A value that is being received straight into its item. */
typedef struct mcl_incoming {
    mcl_item *item;  /* reserved, and in nobody's sight yet; NULL when there is none */
    mcl_piece piece; /* what is left to fill of the current one */
    bool ended_well; /* CRLF followed it */
} mcl_incoming;

struct mcl_session {
    mcl_worker *worker;
    const mcl_dialect *dialect;
    uint32_t now;
    mcl_phase phase;
    mcl_session_state state; /* READ, until a command gives a reason to stop */
    uint32_t turn_left;      /* requests until it yields to other connections */
    size_t reply_start;      /* where the running request's reply starts in `output.bytes` */
    size_t keys_done;        /* of a multi-get that was stopped: bytes of its list of keys */
    size_t missing;          /* bytes still to come, in the VALUE and SKIP phases */
    size_t unconsumed;       /* input that was left with the host, and is already counted */
    mcl_incoming incoming;
    mcl_buffer saved; /* the head of the request that `incoming` belongs to, or a long line */

    mcl_verdict (*intercept)(void *context, mcl_command command, mcl_bytes key,
                             const char **message);
    void *context;
    mcl_bytes fault;  /* the message of MCL_VERDICT_ERROR */
    bool was_held;    /* so do not ask again */
    bool loses_reply; /* by MCL_VERDICT_LOSE_REPLY */

    const mcl_server_options *options;
    mcl_output output;
    mcl_peer peer;
};

/* Ends a conversation that cannot go on, although the client did not ask for that. */
static inline void mcl_cut_off(mcl_session *session)
{
    session->state = MCL_SESSION_CLOSE;
    session->peer.cut_off = true;
}

/* Operations. Besides the store's results, they give:
 *
 *   MCL_LATER           answer nothing: the request will be run again
 *   MCL_SERVER_ERROR    the harness wants an error, with the message in `fault`
 *   MCL_PROTOCOL_ERROR  the value was not followed by CRLF */

#define MCL_LATER MCL_OUTCOME_UNKNOWN

/* Asks the host's `intercept`. MCL_OK means: run the command. */
mcl_status mcl_ask_host(mcl_session *session, mcl_command command, mcl_bytes key);

static inline mcl_status mcl_admit(mcl_session *session, mcl_command command, mcl_bytes key)
{
    return session->intercept ? mcl_ask_host(session, command, key) : MCL_OK;
}

/* `command` is GET or TOUCH. On MCL_OK the caller releases the hit. */
static inline mcl_status mcl_do_get(mcl_session *session, mcl_command command, const mcl_key *key,
                                    const mcl_get *get, mcl_hit *hit)
{
    mcl_status status = mcl_admit(session, command, key->name);
    return status ? status : mcl_store_get(session->worker, key, get, hit);
}

mcl_status mcl_do_put(mcl_session *session, const mcl_request *request, const mcl_key *key,
                      const mcl_put *put, mcl_stored *stored);
mcl_status mcl_do_count(mcl_session *session, const mcl_key *key, const mcl_count *count,
                        mcl_counted *counted);
mcl_status mcl_do_delete(mcl_session *session, const mcl_key *key, const mcl_delete *how);

/* Fails with MCL_UNSUPPORTED if flushing is turned off. */
mcl_status mcl_do_flush(mcl_session *session, int64_t delay);

/* Text, for meta.c */

/* Writes the line and CRLF. */
void mcl_say(mcl_session *session, const char *line);

/* Answers a status that is a failure. What is said about memory depends on the command. */
void mcl_say_failure(mcl_session *session, mcl_status status, const char *out_of_memory);

void mcl_run_meta(mcl_session *session, const mcl_request *request);

#endif
