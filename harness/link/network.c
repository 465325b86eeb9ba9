/* What concerns all of a cluster's links at once: their loop, and the faults that are in force. */
#include <stdlib.h>

#include "common/error.h"
#include "harness/link/rules.h"
#include "server/net/system.h"

enum {
    /* Clients that never stop sending must not keep a caller waiting for ever. The larger limit
     * drains more than the kernel can hold for one connection. */
    SETTLE_TURNS_MAX = 4,
    SETTLE_BACKLOG_TURNS_MAX = 256
};

mcl_status mcl_network_open(mcl_network *network, mcl_error *error)
{
    network->scratch = malloc(MCL_READ_SIZE + MCL_TLS_SLACK);
    if (!network->scratch)
        return mcl_fail(error, MCL_NO_MEMORY, "out of memory");
    int result = mcl_os_loop_init(&network->loop);
    if (result < 0) {
        free(network->scratch);
        return mcl_fail(error, result == UV_ENOMEM ? MCL_NO_MEMORY : MCL_SYSTEM_ERROR,
                        "cannot make an event loop: %s", uv_strerror(result));
    }
    uv_timer_init(&network->loop, &network->accept_again);
    network->accept_again.data = network;
    mcl_order_start(&network->order, &network->loop, &network->history);
    TAILQ_INIT(&network->links);
    TAILQ_INIT(&network->rules);
    return MCL_OK;
}

void mcl_network_close(mcl_network *network)
{
    mcl_uv_loop_close(&network->loop);
    free(network->scratch);
}

void mcl_network_settle(mcl_network *network)
{
    int turns = 0, backlog_turns = 0;
    network->settlings++;
    do {
        network->received = network->backlog = false;
        mcl_link *link;
        TAILQ_FOREACH (link, &network->links, entry) {
            MCL_FOR_EACH_RELAY (relay, link)
                mcl_relay_catch_up(relay);
        }
        uv_run(&network->loop, UV_RUN_NOWAIT);
    } while (network->backlog ? ++backlog_turns < SETTLE_BACKLOG_TURNS_MAX
                              : network->received && ++turns < SETTLE_TURNS_MAX);
}

/* Rules */

/* A pump steps every fault of its connection, so adding a thousand must not pump each time. */
static bool is_still(const mcl_relay *relay)
{
    return mcl_pipe_is_still(&relay->requests) && mcl_pipe_is_still(&relay->replies) &&
           !relay->must_run && !relay->closing;
}

static void pump_covered(mcl_network *network, const mcl_rule *rule)
{
    mcl_link *link;
    TAILQ_FOREACH (link, &network->links, entry) {
        MCL_FOR_EACH_RELAY (relay, link) {
            if (mcl_rule_covers(rule, link) && (rule->type->cuts_off || !is_still(relay)))
                mcl_relay_pump(relay);
        }
    }
}

static bool attach_everywhere(mcl_network *network, mcl_rule *rule)
{
    if (rule->fault.pid)
        mcl_process_list_sockets(&rule->process);
    rule->process.complete = true;
    bool attached = !rule->process.sockets.failed;
    mcl_link *link;
    TAILQ_FOREACH (link, &network->links, entry) {
        MCL_FOR_EACH_RELAY (relay, link)
            attached = attached && mcl_rule_attach(rule, relay);
    }
    rule->process.complete = false;
    return attached;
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
    rule->process.pid = fault->pid;
    mcl_address_parse(fault->source, &rule->source);
    rule->random.state = mcl_random_next(&(mcl_random){network->seed}) + id;
    TAILQ_INSERT_TAIL(&network->rules, rule, entry);

    if (!attach_everywhere(network, rule)) {
        mcl_rule_remove(network, rule);
        return NULL;
    }
    pump_covered(network, rule);
    return rule;
}

void mcl_rule_remove(mcl_network *network, mcl_rule *rule)
{
    TAILQ_REMOVE(&network->rules, rule, entry);
    mcl_link *link;
    TAILQ_FOREACH (link, &network->links, entry) {
        MCL_FOR_EACH_RELAY (relay, link) {
            if (mcl_rule_covers(rule, link))
                mcl_rule_detach(rule, relay);
        }
    }
    pump_covered(network, rule);
    mcl_buffer_free(&rule->process.sockets);
    free(rule);
}
