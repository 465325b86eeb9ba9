/* The store: every operation that a command can ask of the cache. It knows no protocol, does no
 * I/O and reads no clock.
 *
 * A thread calls it through its own mcl_worker. Times are seconds since 1970, and an `expires_at`
 * of 0 means never. Keys have 1 to MCL_KEY_MAX bytes. See manage.h for settings, statistics and
 * inspection. */
#ifndef MCL_STORE_STORE_H
#define MCL_STORE_STORE_H

#include <mclab/inspect.h>

typedef struct mcl_store mcl_store;
typedef struct mcl_worker mcl_worker;
typedef struct mcl_item mcl_item;

/* Starts a batch of requests from one connection. Tells the store the time, and does whatever
 * upkeep has fallen due since the last batch. */
void mcl_store_begin(mcl_worker *worker, uint32_t now, uint64_t connection);

/* The protocol's exptime as an `expires_at`: 0 is never, up to 30 days is from now, more is a
 * date, and a negative one has passed. */
uint32_t mcl_expiry_of(uint32_t now, int64_t exptime);

/* Keys */

typedef struct mcl_key {
    mcl_bytes name;
    uint32_t hash;
} mcl_key;

mcl_key mcl_key_of(mcl_bytes name);

typedef struct mcl_upcoming {
    mcl_key key;
    bool writes;
} mcl_upcoming;

enum {
    MCL_PREFETCH_MAX = 32
};

/* A hint that these keys are about to be used. Their cache misses then overlap instead of
 * following one another. */
void mcl_store_prefetch(mcl_worker *worker, const mcl_upcoming *upcoming, size_t count);

/* Values */

/* A value lies in one piece or, above the largest chunk size, in several. Walk it with
 *
 *     for (mcl_piece p = mcl_item_first_piece(item); p.data; p = mcl_piece_next(p))
 *
 * A piece may be empty. The CRLF that ends a value on the wire is not part of it. */
typedef struct mcl_piece {
    char *data;
    size_t size;
    mcl_item *next;
} mcl_piece;

mcl_piece mcl_item_first_piece(mcl_item *item);
mcl_piece mcl_piece_next(mcl_piece piece);

/* Reading */

typedef struct mcl_get {
    bool touch; /* give it `expires_at`, and count a touch */
    uint32_t expires_at;
    bool no_value;    /* the client does not get the value: touch, or mg without v */
    bool no_bump;     /* leave its place in the LRU and its marks alone */
    bool reveals_cas; /* the reply carries the CAS token */
    bool meta;        /* mg: a miss counts as a get's, even with `touch` */
    bool create;      /* on a miss, store an empty item and return that, shown with no expiry */
    uint32_t create_expires_at;
    const uint64_t *new_cas; /* for that item; NULL takes the next number */
} mcl_get;

/* An item as it was just before this get. */
typedef struct mcl_hit {
    mcl_item *item;
    mcl_bytes value; /* its first piece: all of it if value.size == value_size */
    uint32_t value_size;
    uint32_t flags;
    uint32_t expires_at;
    uint32_t accessed_at;
    uint64_t cas;
    bool fetched;    /* it had been read before */
    bool stale;      /* marked by md I or ms I */
    bool win_sent;   /* some client has been told to refresh it */
    bool created;    /* by this get */
    bool binary_key; /* its key came in base64 */
} mcl_hit;

/* Fails with MCL_MISS or, if it cannot create, MCL_NO_MEMORY. On MCL_OK the item is locked: write
 * the reply, call only the functions of this section, then mcl_hit_release(). */
mcl_status mcl_store_get(mcl_worker *worker, const mcl_key *key, const mcl_get *get, mcl_hit *hit);
void mcl_hit_set_expiry(mcl_hit *hit, uint32_t expires_at);
void mcl_hit_send_win(mcl_hit *hit);
void mcl_hit_release(mcl_worker *worker, mcl_hit *hit);

/* Keeps the value's bytes as they are after the release, so that a large one can be sent without
 * a copy. False if it has too many pins already. */
bool mcl_hit_pin(mcl_hit *hit);

/* Undoes one pin. The caller holds no hit. */
void mcl_store_unpin(mcl_worker *worker, mcl_item *item);

/* Writing */

typedef struct mcl_put {
    mcl_command command; /* SET, ADD, REPLACE, APPEND, PREPEND or CAS */
    uint32_t flags;
    uint32_t expires_at;
    uint64_t compare_cas;    /* CAS always compares; APPEND and PREPEND do unless this is 0 */
    const uint64_t *new_cas; /* NULL takes the next number */
    bool accept_older;       /* CAS: an older token stores too, and marks the item stale */
    bool create;             /* APPEND, PREPEND: on a miss, store the value as it is */
    bool drop_on_failure;    /* if the value finds no room, delete the old one */
    bool reveals_cas;
    bool binary_key;
    bool noreply; /* only for the event */
} mcl_put;

typedef struct mcl_stored {
    uint64_t cas; /* 0 unless it was stored */
    uint32_t value_size;
} mcl_stored;

/* Stores a value that is at hand. Answers MCL_OK, MCL_NOT_STORED, MCL_CONFLICT or (CAS only)
 * MCL_MISS; fails with MCL_TOO_LARGE or MCL_NO_MEMORY. */
mcl_status mcl_store_put(mcl_worker *worker, const mcl_key *key, const mcl_put *put,
                         mcl_bytes value, mcl_stored *stored);

/* The same in steps, for a value that is large or still arriving: reserve an item, fill its
 * pieces, then commit or abandon it. Reserving gives the failures above, committing the answers. */
mcl_status mcl_store_reserve(mcl_worker *worker, const mcl_key *key, const mcl_put *put,
                             size_t value_size, mcl_item **out);
mcl_status mcl_store_commit(mcl_worker *worker, mcl_item *item, const mcl_put *put,
                            mcl_stored *stored);
void mcl_store_abandon(mcl_worker *worker, mcl_item *item);

typedef struct mcl_count {
    bool decrement;
    uint64_t delta;
    uint64_t compare_cas;    /* 0 for none */
    const uint64_t *new_cas; /* NULL takes the next number */
    bool create;             /* on a miss, store `initial` with `create_expires_at` */
    uint64_t initial;
    uint32_t create_expires_at;
    bool touch; /* give it `expires_at`; as in memcached, not when the number grows longer */
    uint32_t expires_at;
    bool reveals_cas;
    bool noreply;
} mcl_count;

typedef struct mcl_counted {
    uint64_t number;
    uint64_t cas;
    uint32_t expires_at; /* before any touch */
    bool created;
} mcl_counted;

/* incr and decr. Answers MCL_OK, MCL_MISS, MCL_CONFLICT or MCL_NOT_A_NUMBER; fails with
 * MCL_NO_MEMORY. */
mcl_status mcl_store_count(mcl_worker *worker, const mcl_key *key, const mcl_count *count,
                           mcl_counted *counted);

/* What a delete took away. */
typedef struct mcl_deleted {
    uint8_t slab_class;
    uint32_t value_size;
} mcl_deleted;

typedef struct mcl_delete {
    bool compare;
    uint64_t compare_cas;
    bool invalidate; /* keep the item, mark it stale and give it a new CAS */
    bool touch;      /* with `invalidate`: give it `expires_at` */
    uint32_t expires_at;
    bool empty; /* replace the item by one with no value, and with `flags` and `expires_at` */
    uint32_t flags;
    const uint64_t *new_cas; /* NULL: the next number for `invalidate`, else the one that it has */
    mcl_deleted *deleted;    /* optional; filled in unless it fails or only invalidates */
    bool noreply;
} mcl_delete;

/* Answers MCL_OK, MCL_MISS or MCL_CONFLICT; with `empty`, can fail with MCL_NO_MEMORY. */
mcl_status mcl_store_delete(mcl_worker *worker, const mcl_key *key, const mcl_delete *how);

/* flush_all. `at` is 0 for now, or the delay as mcl_expiry_of() gives it. */
void mcl_store_flush(mcl_worker *worker, uint32_t at);

#endif
