/* A client and a host for one session, with no socket between them. The fuzzer uses it too, so it
 * reports a broken rule by aborting. */
#ifndef MCL_TESTS_TALK_H
#define MCL_TESTS_TALK_H

#include "common/buffer.h"
#include "server/session/session.h"

typedef struct talk {
    mcl_session *session;
    mcl_session_state state; /* of the last run */
    mcl_buffer unread;       /* sent, and not consumed yet */
    mcl_buffer heard;        /* the replies so far */

    /* How it behaves; zero for the plainest way. */
    size_t read_size; /* takes the output in parts of at most this size */
    bool deaf;        /* takes none of it */
    bool in_place;    /* puts values straight into their items */
} talk;

/* An engine on a frozen clock of its own. */
typedef struct offline {
    mcl_clock *clock;
    mcl_engine *engine;
} offline;

offline offline_open(mcl_server_options options);

/* Checks that the store is sound and that no chunk was left behind. */
void offline_close(offline *s);

/* Chunks that hold a value in transit. */
size_t offline_busy_chunks(const offline *s);

talk talk_open(const offline *s, mcl_session_host host);
void talk_close(talk *t);

/* Sends bytes, perhaps none, and runs the session for as long as it has more to do. */
void talk_send(talk *t, mcl_bytes bytes);

#endif
