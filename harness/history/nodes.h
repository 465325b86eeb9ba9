/* What the checker remembers of each node: when it last lost its items, was flushed or had a
 * fault, and which of its connections are cleaning up. */
#ifndef MCL_HARNESS_HISTORY_NODES_H
#define MCL_HARNESS_HISTORY_NODES_H

#include "harness/history/entry.h"

/* Deletes that a connection sends between deletes of these two keys are clean-up. */
#define MCL_CLEANUP_BEGIN "mclab:cleanup"
#define MCL_CLEANUP_END "mclab:cleanup-end"

enum {
    MCL_CLEANERS_MAX = 32
};

typedef struct mcl_node_memo {
    uint64_t fault_at, lost_at, flushed_at; /* sequence numbers */
    uint32_t flushed_time;                  /* its clock at `flushed_at` */
    uint32_t flush_due;                     /* when a delayed flush strikes, or 0 */
    uint32_t incarnation;
    uint32_t time; /* of its latest event */
    uint32_t cleaner_count;
    uint64_t cleaners[MCL_CLEANERS_MAX]; /* connections, oldest first */
} mcl_node_memo;

/* Zeroed, it is empty. */
typedef struct mcl_node_table {
    mcl_node_memo *items; /* by number */
    size_t count;
} mcl_node_table;

void mcl_nodes_clear(mcl_node_table *table);

/* Takes in an entry that has a node, and marks it if it is clean-up. False without memory. */
bool mcl_nodes_follow(mcl_node_table *table, mcl_entry *entry);

#endif
