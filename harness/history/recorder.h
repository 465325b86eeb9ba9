/* The history as its owner sees it: making one, and telling it what happens. Any thread may call
 * these. Recording never fails: when memory runs out, the history drops something and says so. */
#ifndef MCL_HARNESS_HISTORY_RECORDER_H
#define MCL_HARNESS_HISTORY_RECORDER_H

#include <mclab/history.h>

/* What a node's clock shows, in seconds since 1970. Called on a reader's thread with no lock
 * held, possibly for a node that has been killed or removed. */
typedef uint32_t mcl_node_time(void *context, int32_t node);

/* Zero selects a default. Memory is taken as it is needed. */
typedef struct mcl_history_config {
    size_t max_bytes;         /* of records: 32 MB */
    size_t max_keys;          /* that the checker follows: 2^20 */
    mcl_node_time *node_time; /* without it, a node's time is that of its latest event */
    void *context;
    bool faults_only; /* the servers are not ours, and report no events */
} mcl_history_config;

/* `config` may be NULL. Fails with MCL_NO_MEMORY, leaving *out NULL. */
mcl_status mcl_history_create(const mcl_history_config *config, mcl_history **out);

/* No other call may be under way. NULL is ignored. */
void mcl_history_destroy(mcl_history *history);

/* Forgets everything, for a cluster whose nodes have just been emptied. */
void mcl_history_reset(mcl_history *history);

/* Where an event happened, and whether its request was held up on the way. A request that waited
 * at a paused node or on a slow link overlaps whatever happened meanwhile, and the checker must
 * know that to judge it. */
typedef struct mcl_origin {
    int32_t node;         /* from 0 to 65,534 */
    uint32_t incarnation; /* changes whenever the node starts again, empty */
    bool held;
    bool abandoned;      /* with `held`: the client had hung up before the request ran */
    bool noreply;        /* its client did not wait, so later requests may have overtaken it */
    bool console;        /* it came from mcl_cluster_command(), and not through the link */
    uint64_t sent_after; /* with `held` or `noreply`: a position from before it was sent */
} mcl_origin;

void mcl_history_record(mcl_history *history, const mcl_origin *origin, const mcl_event *event);

/* Records a command that a fault kept from running; event->kind is not read. Its status is
 * MCL_SERVER_ERROR if the client got an answer in its place, and else MCL_UNAVAILABLE. A store's
 * digest is 0 if not all of its value was heard; that of incr and decr is their amount. With no
 * command, it records that a connection failed. */
void mcl_history_record_lost(mcl_history *history, const mcl_origin *origin,
                             const mcl_event *event);

/* A fault, a change of the clock or a hint. The strings are copied, and cut if they are very long.
 */
typedef struct mcl_note {
    mcl_record_kind kind; /* MCL_RECORD_FAULT, _CLOCK or _HINT */
    int32_t node;         /* or MCL_HISTORY_NO_NODE */
    const char *name;     /* "partition", "heal", "kill", "latency", "advance" */
    const char *detail;   /* "61 s", "200 ms, towards the client"; may be NULL */
    bool loses_items;     /* the node's items are gone: kill, restart, remove */
    bool struck;          /* a fault has struck a client's request */
} mcl_note;

void mcl_history_note(mcl_history *history, const mcl_note *note);

/* A report's totals, for those who ask too often to have it all put into words. */
typedef struct mcl_history_totals {
    uint64_t checked;
    uint64_t anomalies; /* listed or not */
    uint64_t doubts;
} mcl_history_totals;

mcl_history_totals mcl_history_count(mcl_history *history);

/* Reading an export back into a new history: first the sequence number that it starts after, then
 * its entries (see entry.h) in rising order. Numbers that they skip count as dropped records.
 * A hint numbered 0 is one of those, and still holds. */
struct mcl_entry;
void mcl_history_start_after(mcl_history *history, uint64_t sequence);
void mcl_history_replay(mcl_history *history, const struct mcl_entry *entry);

/* Last, how many anomalies the export reported. If records were dropped, the checker may find
 * fewer again, and the rest then count as found but not listed. */
void mcl_history_end_replay(mcl_history *history, uint64_t anomalies);

#endif
