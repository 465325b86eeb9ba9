/* A rule is a fault in force: it picks the connections or commands that the fault strikes.
 *
 * Each rule draws from its own generator, seeded by the cluster's seed and the rule's number, so
 * the same traffic meets the same faults in every run. */
#ifndef MCL_HARNESS_LINK_RULES_H
#define MCL_HARNESS_LINK_RULES_H

#include <mclab/cluster.h>

#include "common/os/far_end.h"
#include "harness/link/relay.h"

typedef struct mcl_rule {
    TAILQ_ENTRY(mcl_rule) entry;
    uint32_t id;   /* 0 if it is part of a node's state, and not one of the user's faults */
    uint32_t node; /* or MCL_EVERY_NODE */
    mcl_fault fault;
    const mcl_fault_type *type;
    mcl_ip_address source;
    mcl_process process;
    mcl_random random;
    uint64_t matches, strikes;
} mcl_rule;

/* network.c */

/* Puts a checked fault in force, on open connections too. NULL if memory ran out. */
mcl_rule *mcl_rule_add(mcl_network *network, uint32_t id, uint32_t node, const mcl_fault *fault);

/* Frees the rule, and lets what it was holding up go on. */
void mcl_rule_remove(mcl_network *network, mcl_rule *rule);

/* rules.c */

static inline bool mcl_rule_covers(const mcl_rule *rule, const mcl_link *link)
{
    return rule->node == MCL_EVERY_NODE || rule->node == link->node;
}

static inline bool mcl_rule_is_spent(const mcl_rule *rule)
{
    return rule->fault.count && rule->strikes >= rule->fault.count;
}

/* Applies one rule to a connection, if it aims at it. False if memory ran out. */
bool mcl_rule_attach(mcl_rule *rule, mcl_relay *relay);
void mcl_rule_detach(const mcl_rule *rule, mcl_relay *relay);

/* Applies the rules to a new connection. False if memory ran out. */
bool mcl_rules_attach(mcl_relay *relay);

/* Frees what the rules keep for a connection that is closing. */
void mcl_rules_detach(mcl_relay *relay);

/* Whether a fault of this kind, which has neither `step` nor `decide`, strikes the connection now.
 */
bool mcl_rules_strike(const mcl_relay *relay, mcl_fault_kind kind);

/* Decides what becomes of a command, and makes the connection wait if need be. */
mcl_decision mcl_rules_decide(mcl_relay *relay, mcl_command command, mcl_bytes key,
                              const char **message);

#endif
