/* The event stream: what happens to keys inside a server, as it happens. `watch`, the harness's
 * history, its checker and the dashboard all read it. */
#ifndef MCLAB_EVENT_H
#define MCLAB_EVENT_H

#include <stdbool.h>
#include <stdint.h>

#include <mclab/command.h>

MCL_BEGIN_DECLS

typedef enum mcl_event_kind {
    MCL_EVENT_HIT = 1,     /* a get or touch found the key */
    MCL_EVENT_MISS = 2,    /* a get or touch did not; see `reason` */
    MCL_EVENT_STORE = 3,   /* a store or arithmetic command ran; see `status` */
    MCL_EVENT_DELETE = 4,  /* a delete ran; see `status` */
    MCL_EVENT_RECLAIM = 5, /* an expired or flushed item was freed; see `reason` */
    MCL_EVENT_EVICT = 6,   /* a live item was dropped; see `reason` */
    MCL_EVENT_FLUSH = 7,   /* flush_all, which has no key; see `expires_at` */
} mcl_event_kind;

typedef enum mcl_reason {
    MCL_REASON_NONE = 0,
    MCL_REASON_ABSENT = 1,
    MCL_REASON_EXPIRED = 2,
    MCL_REASON_FLUSHED = 3,
    MCL_REASON_MEMORY = 4,     /* its slab class was full */
    MCL_REASON_PAGE_MOVED = 5, /* its page went to another class */
    MCL_REASON_REQUESTED = 6,  /* a test asked for the eviction */
    MCL_REASON_FAILED_SET = 7, /* a set that could not be stored took the old value with it */
} mcl_reason;

/* Valid only during the observer's call. Times are the server's, in seconds since 1970. */
/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): it can only grow at the end */
typedef struct mcl_event {
    mcl_event_kind kind;
    mcl_command command; /* NONE for reclaims and evictions */
    mcl_status status;   /* OK, MISS, NOT_STORED, CONFLICT, NOT_A_NUMBER, TOO_LARGE, NO_MEMORY */
    mcl_reason reason;
    uint64_t connection; /* who asked: the `id` that the connection was opened with */
    uint32_t time;
    mcl_bytes key;

    /* The item that was found, stored or removed; zero when there is none. */
    mcl_bytes value;       /* its first piece: all of it, unless the item is chunked */
    uint32_t value_size;   /* in all */
    uint64_t value_digest; /* of the whole value; set for successful stores only */
    uint32_t flags;
    uint32_t expires_at; /* 0 for never. For a flush: when it strikes, 0 for at once. */
    uint32_t accessed_at;
    uint64_t cas;
    uint8_t slab_class;
    bool fetched; /* it had been read before */
    bool stale;   /* the meta protocol marks it stale. On a delete: it was marked and kept. */

    bool cas_revealed;     /* the reply tells the client `cas` */
    bool compared;         /* the command carried a token, */
    uint64_t compared_cas; /* and this is it */

    /* The item that a store found under its key; zero when there was none. */
    uint8_t old_slab_class;
    uint32_t old_value_size;

    /* APPEND or PREPEND, if that found no item and made one. `command` is then ADD. */
    mcl_command created_by;

    bool noreply; /* the client is not told of success: noreply, meta q or a quiet opcode */
} mcl_event;

/* Runs on the thread that serves the request, with the store's locks held, so events for one key
 * arrive in order. Several workers may call it at once. It must not call back into the server. */
typedef void mcl_observer(void *context, const mcl_event *event);

MCL_END_DECLS

#endif
