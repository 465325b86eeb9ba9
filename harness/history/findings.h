/* The anomalies found so far. Each takes its own copy of the entries that explain it, because the
 * log may drop them long before anyone asks. */
#ifndef MCL_HARNESS_HISTORY_FINDINGS_H
#define MCL_HARNESS_HISTORY_FINDINGS_H

#include "harness/history/keys.h"
#include "harness/history/log.h"

enum {
    MCL_FINDINGS_MAX = 1000,
    MCL_FINDING_FAULTS_MAX = 6
};

typedef enum mcl_finding_kind {
    MCL_STALE_READ,
    MCL_RESURRECTED,
    MCL_FALSE_CAS,
    MCL_LOST_UPDATE,
} mcl_finding_kind;

typedef struct mcl_facts {
    mcl_finding_kind kind;
    uint64_t count;
    uint64_t answer; /* sequence numbers: the wrong answer, */
    uint64_t write;  /* the write that made the copy which gave it, */
    uint64_t cause;  /* and the write that replaced that copy, or the reply that gave the token */
    int32_t node, cause_node;
} mcl_facts;

struct mcl_finding {
    mcl_facts facts;
    mcl_buffer evidence; /* entries, in no order; the answer is always among them */
    mcl_finding *older, *newer;

    /* For the checker. */
    mcl_finding *next_of_key;
    uint64_t outdated_at; /* with the node, it names the copy */
    bool provisional;     /* it may be a replica that is about to catch up */
    uint64_t seen, expected;
};

/* Zeroed, it is empty. */
typedef struct mcl_findings {
    mcl_finding *oldest, *newest;
    size_t count;
    uint64_t dropped;
} mcl_findings;

void mcl_findings_clear(mcl_findings *findings);

/* Adds a finding, with what `log` and `faults` hold of its evidence. If the list is full or there
 * is no memory, counts it as dropped and returns NULL. */
mcl_finding *mcl_findings_add(mcl_findings *findings, const mcl_facts *facts,
                              const mcl_entry *answer, const mcl_log *log, const mcl_log *faults);

void mcl_findings_remove(mcl_findings *findings, mcl_finding *finding);

#endif
