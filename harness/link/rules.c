#include "harness/link/rules.h"

#include <stdio.h>
#include <stdlib.h>

#include "common/monotonic.h"
#include "common/os/far_end.h"

/* A command fault that looks at one connection's commands. */
typedef struct mcl_command_watch {
    struct mcl_command_watch *next;
    mcl_rule *rule;
} watch;

/* Counts a match, and decides whether the fault strikes it. */
static bool strikes(mcl_rule *rule)
{
    const mcl_fault *fault = &rule->fault;
    if (mcl_rule_is_spent(rule) || ++rule->matches <= fault->skip)
        return false;
    if (fault->probability > 0 && mcl_random_unit(&rule->random) >= fault->probability)
        return false;
    rule->strikes++;
    return true;
}

/* Connections */

static bool covers(const mcl_rule *rule, const mcl_link *link)
{
    return rule->node == MCL_EVERY_NODE || rule->node == link->node;
}

static bool aims_at(const mcl_rule *rule, const mcl_relay *relay)
{
    const mcl_fault *fault = &rule->fault;
    return covers(rule, relay->link) && !mcl_rule_is_spent(rule) &&
           (!fault->source[0] || mcl_address_fits(&relay->peer, &rule->source)) &&
           (!fault->pid || mcl_process_owns(fault->pid, &relay->peer, &relay->local));
}

/* The link that points to the rule's watch, or the last link. */
static watch **find_watch(mcl_relay *relay, const mcl_rule *rule)
{
    watch **link = &relay->watches;
    while (*link && (*link)->rule != rule)
        link = &(*link)->next;
    return link;
}

static bool add_watch(mcl_rule *rule, mcl_relay *relay)
{
    watch *added = calloc(1, sizeof *added);
    if (!added)
        return false;
    added->rule = rule;
    *find_watch(relay, NULL) = added;
    return true;
}

static bool add_stages(mcl_rule *rule, mcl_relay *relay)
{
    mcl_direction direction = rule->type->cuts_off ? MCL_DIRECTION_BOTH : rule->fault.direction;
    uint64_t seed = mcl_random_next(&rule->random);
    return (direction == MCL_DIRECTION_REPLIES ||
            mcl_pipe_add_fault(&relay->requests, &rule->fault, seed)) &&
           (direction == MCL_DIRECTION_REQUESTS ||
            mcl_pipe_add_fault(&relay->replies, &rule->fault, ~seed));
}

/* False if memory ran out. */
static bool attach(mcl_rule *rule, mcl_relay *relay)
{
    if (!aims_at(rule, relay))
        return true;
    if (rule->type->judge)
        return add_watch(rule, relay);
    if (rule->fault.count && relay->requests.end_sent)
        return true; /* its client has hung up, so a strike would be wasted */
    return !strikes(rule) || add_stages(rule, relay);
}

static void detach(const mcl_rule *rule, mcl_relay *relay)
{
    mcl_pipe_remove_fault(&relay->requests, &rule->fault);
    mcl_pipe_remove_fault(&relay->replies, &rule->fault);

    watch **link = find_watch(relay, rule);
    watch *removed = *link;
    if (removed) {
        *link = removed->next;
        free(removed);
    }
    if (relay->waits_for == rule) {
        relay->waits_for = NULL;
        relay->wait_until_ns = 0;
    }
}

bool mcl_rules_attach(mcl_relay *relay)
{
    mcl_rule *rule;
    TAILQ_FOREACH (rule, &relay->link->network->rules, entry) {
        if (!attach(rule, relay))
            return false;
    }
    return true;
}

void mcl_rules_detach(mcl_relay *relay)
{
    for (watch *at = relay->watches, *next; at; at = next) {
        next = at->next;
        free(at);
    }
    relay->watches = NULL;
}

/* Rules */

static void pump_covered(mcl_network *network, const mcl_rule *rule)
{
    mcl_link *link;
    TAILQ_FOREACH (link, &network->links, entry) {
        if (covers(rule, link))
            mcl_link_pump(link);
    }
}

mcl_rule *mcl_rule_add(mcl_network *network, uint32_t id, uint32_t node, const mcl_fault *fault)
{
    mcl_rule *rule = calloc(1, sizeof *rule);
    if (!rule)
        return NULL;
    rule->id = id;
    rule->node = node;
    rule->fault = *fault;
    rule->type = mcl_fault_type_of(fault->kind);
    mcl_address_parse(fault->source, &rule->source);
    rule->random.state = mcl_random_next(&(mcl_random){network->seed}) + id;
    TAILQ_INSERT_TAIL(&network->rules, rule, entry);

    mcl_link *link;
    TAILQ_FOREACH (link, &network->links, entry) {
        MCL_FOR_EACH_RELAY (relay, link) {
            if (!attach(rule, relay)) {
                mcl_rule_remove(network, rule);
                return NULL;
            }
        }
    }
    pump_covered(network, rule);
    return rule;
}

void mcl_rule_remove(mcl_network *network, mcl_rule *rule)
{
    TAILQ_REMOVE(&network->rules, rule, entry);
    mcl_link *link;
    TAILQ_FOREACH (link, &network->links, entry) {
        MCL_FOR_EACH_RELAY (relay, link)
            detach(rule, relay);
    }
    pump_covered(network, rule);
    free(rule);
}

/* Commands */

static bool fits(const mcl_fault *fault, mcl_command command, mcl_bytes key)
{
    return (!fault->command || fault->command == command) &&
           (!fault->key[0] || (key.size && mcl_pattern_matches(fault->key, key)));
}

static void note_strike(const mcl_link *link, const mcl_rule *rule, mcl_command command,
                        mcl_bytes key)
{
    char detail[MCL_KEY_MAX + 64];
    snprintf(detail, sizeof detail, "fault %u struck %s%s%.*s", rule->id, mcl_command_name(command),
             key.size ? " " : "", (int)key.size, key.size ? key.data : "");
    mcl_note note = {MCL_RECORD_FAULT, (int32_t)link->node, rule->type->name, detail, false};
    mcl_history_note(link->network->history, &note);
}

mcl_verdict mcl_rules_judge(mcl_relay *relay, mcl_command command, mcl_bytes key,
                            const char **message)
{
    for (const watch *at = relay->watches; at; at = at->next) {
        mcl_rule *rule = at->rule;
        if (!fits(&rule->fault, command, key) || !strikes(rule))
            continue;
        note_strike(relay->link, rule, command, key);
        mcl_sentence sentence = rule->type->judge(&rule->fault, &rule->random);
        if (sentence.wait_ns) {
            relay->waits_for = rule;
            relay->wait_until_ns = mcl_monotonic_ns() + sentence.wait_ns;
        }
        *message = sentence.message;
        return sentence.verdict;
    }
    return MCL_VERDICT_RUN;
}
