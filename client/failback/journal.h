/* Remembers which nodes hold which keys out of the ordinary. A record is about one key on one
 * node, and can be reached from either:
 *
 *   journal: hash of key -> [k on A] -> [k on B] -> ...    a bucket's chain
 *   records of A: state  -> [k on A] <-> [j on A] <-> ...  a list for each state
 *
 * tracking.h says what the records mean. Callers hold the pool's lock. */
#ifndef MCL_CLIENT_JOURNAL_H
#define MCL_CLIENT_JOURNAL_H

#include <stdatomic.h>
#include <stdint.h>

#include "common/bytes.h"

typedef enum mcl_record_state {
    MCL_RECORD_COPY,      /* the node stands in, and has the newest value */
    MCL_RECORD_VERIFIED,  /* the node has got the key back, and its leftover has been deleted */
    MCL_RECORD_STALE,     /* the node may have an old value */
    MCL_RECORD_SCRUBBING, /* stale, and upkeep has sent the delete */
    MCL_RECORD_IN_DOUBT,  /* an unanswered write may still land on the node */
} mcl_record_state;

enum {
    MCL_RECORD_STATES = MCL_RECORD_IN_DOUBT + 1
};

typedef struct mcl_journal_record mcl_journal_record;

/* One node's records. Zeroed, it is empty. */
typedef struct mcl_node_records {
    mcl_journal_record *newest[MCL_RECORD_STATES], *oldest[MCL_RECORD_STATES];
    size_t count[MCL_RECORD_STATES];
} mcl_node_records;

struct mcl_journal_record {
    mcl_journal_record *chain, *previous, *next;
    mcl_node_records *owner;
    const mcl_node_records *home; /* of a COPY: the node that it stands in for */
    int64_t written_ms;           /* of a COPY: when its life last began */
    mcl_record_state state;
    uint32_t hash;
    uint8_t key_size;
    char key[];
};

/* Zeroed, it is empty; and it owns no memory whenever it is empty. */
typedef struct mcl_journal {
    mcl_journal_record **buckets;
    size_t bucket_count;
    size_t keys; /* different ones */
    uint64_t seed;
    atomic_bool changing; /* tells a forked child that the lists are half linked */
} mcl_journal;

static inline mcl_bytes mcl_record_key(const mcl_journal_record *record)
{
    return (mcl_bytes){record->key, record->key_size};
}

/* The records of `key`, one for each node: the first, then the one after `record`. */
mcl_journal_record *mcl_journal_first(const mcl_journal *journal, mcl_bytes key);
mcl_journal_record *mcl_journal_next(const mcl_journal_record *record);

mcl_journal_record *mcl_journal_find(const mcl_journal *journal, mcl_bytes key,
                                     const mcl_node_records *owner);

/* Adds a record that does not exist yet. NULL if there is no memory. */
mcl_journal_record *mcl_journal_add(mcl_journal *journal, mcl_bytes key, mcl_node_records *owner,
                                    mcl_record_state state);

/* Also makes it the newest in that state. */
void mcl_journal_set_state(mcl_journal *journal, mcl_journal_record *record,
                           mcl_record_state state);

void mcl_journal_drop(mcl_journal *journal, mcl_journal_record *record);
void mcl_journal_drop_all(mcl_journal *journal, mcl_node_records *owner, mcl_record_state state);

#endif
