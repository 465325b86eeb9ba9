/* The checker: it takes the cluster for one cache, which may forget but must not go back.
 *
 * It sees each entry once, in order, and keeps what it needs for each key. So its time is linear,
 * and it does not mind what the log drops. checker.c has the rules for values, and tokens.c those
 * for CAS tokens. The caller serialises all calls. */
#ifndef MCL_HARNESS_HISTORY_CHECKER_H
#define MCL_HARNESS_HISTORY_CHECKER_H

#include "harness/history/findings.h"
#include "harness/history/nodes.h"

typedef struct mcl_checker {
    const mcl_log *log; /* where evidence comes from */
    mcl_log faults;     /* these are rare, and outlive the log's other entries here */
    mcl_key_table keys;
    mcl_node_table nodes;
    mcl_findings findings;
    uint64_t cluster_fault_at; /* the latest fault on every node at once */
    uint64_t checked;
} mcl_checker;

void mcl_checker_init(mcl_checker *checker, const mcl_log *log, size_t max_keys);

/* Forgets everything and frees its memory. The checker can be used again. */
void mcl_checker_clear(mcl_checker *checker);

/* `hash` is mcl_keys_hash() of the entry's key. */
void mcl_checker_step(mcl_checker *checker, mcl_entry *entry, uint64_t hash);

/* Notes that a reply gave the client the token of `copy`. */
void mcl_tokens_reveal(mcl_checker *checker, mcl_key_state *key, mcl_copy *copy,
                       const mcl_entry *entry);

/* Judges a command whose token matched that of `copy`. True if it is a false-cas. */
bool mcl_tokens_check(mcl_checker *checker, mcl_key_state *key, const mcl_copy *copy,
                      const mcl_entry *entry);

#endif
