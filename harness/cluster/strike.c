/* What a schedule does to commands. All of it happens in the middle of some connection's turn, so
 * it closes no connection itself: it marks one, and the link does the rest.
 *
 * A node that is away still reads each request before it resets the connection. That is how an
 * outage can be counted in commands, and how the checker hears of the writes that were lost. */
#include "harness/cluster/schedule.h"

#define FOR_EVER_NS (INT64_MAX / 2)

enum {
    /* Clients give a node up after a few failures a second apart, and try it again after at most
     * two minutes. Their clock only moves while they wait for a reply, so a run repeats. */
    FAILOVER_JUMP_MS = 2000,
    FAILBACK_JUMP_MS = 121000,
    FAILBACK_JUMPS_MAX = 8,
    /* Longer than a connection takes to wake. */
    LANDING_MS = 2
};

static void note(mcl_schedule_state *state, uint32_t node, const char *name, const char *detail)
{
    mcl_note made = {.kind = MCL_RECORD_FAULT, .name = name, .detail = detail};
    MCL_FOR_EACH_NODE (each, state->cluster, node)
        mcl_cluster_note(state->cluster, each->link.node, made);
}

/* Memory */

static bool note_if_alive(void *alive, const mcl_item_info *item)
{
    *(bool *)alive = item->dead == MCL_REASON_NONE;
    return true;
}

static bool holds(mcl_engine *engine, mcl_bytes key)
{
    bool alive = false;
    if (key.size)
        mcl_store_peek(mcl_engine_store(engine), mcl_engine_now(engine), key, note_if_alive,
                       &alive);
    return alive;
}

static void evict(mcl_engine *engine, mcl_bytes key)
{
    if (engine && key.size)
        mcl_store_evict(mcl_engine_store(engine), mcl_engine_now(engine), key);
}

static bool list_key(void *keys, const mcl_item_info *item)
{
    mcl_buffer_append(keys, (mcl_bytes){(char[]){(char)item->key.size}, 1});
    mcl_buffer_append(keys, item->key);
    return true;
}

/* The engine cannot be replaced while it runs a command, so its items go one by one. */
static void evict_all(mcl_schedule_state *state, uint32_t node)
{
    MCL_FOR_EACH_NODE (each, state->cluster, node) {
        mcl_engine *engine = each->link.engine;
        mcl_buffer keys = {0};
        uint64_t cursor = 0;
        while (engine && mcl_store_scan(mcl_engine_store(engine), mcl_engine_now(engine), &cursor,
                                        list_key, &keys))
            continue;
        for (mcl_bytes rest = mcl_buffer_bytes(&keys); rest.size && !keys.failed;) {
            mcl_bytes key = {rest.data + 1, (unsigned char)rest.data[0]};
            evict(engine, key);
            rest = mcl_bytes_skip(rest, 1 + key.size);
        }
        state->transcript.commands.failed |= keys.failed;
        mcl_buffer_free(&keys);
    }
}

/* Outages and hangs */

static bool covers(const mcl_step_progress *progress, uint32_t node)
{
    return progress->node == node || progress->node == MCL_EVERY_NODE;
}

static bool takes_time(const mcl_step *step)
{
    return step->fault > MCL_STEP_LATE;
}

/* The step that keeps the node from answering, or NULL. */
static const mcl_step *silencer(const mcl_schedule_state *state, uint32_t node)
{
    for (size_t i = 0; i < state->schedule.count; i++) {
        const mcl_step_progress *progress = &state->progress[i];
        if (takes_time(&state->schedule.steps[i]) && progress->phase == MCL_STEP_LASTING &&
            covers(progress, node))
            return &state->schedule.steps[i];
    }
    return NULL;
}

/* The request stays in its pipe, where the link finds it and records it as lost. A node that hangs
 * does not even close a connection that its client has given up. */
static mcl_decision swallow(mcl_relay *relay, const mcl_step *step)
{
    if (step->fault == MCL_STEP_HANG) {
        relay->wait_until_ns = FOR_EVER_NS;
        relay->requests.has_hole = true;
        relay->requests.hole = relay->requests.taken;
        mcl_losses_follow(relay);
    } else {
        relay->replies.broken = true;
    }
    return MCL_DECISION_HOLD;
}

static void bring_back(mcl_schedule_state *state, size_t index)
{
    bool was_away = mcl_step_takes_nodes_away(&state->schedule.steps[index]);
    state->progress[index].phase = was_away ? MCL_STEP_RETURNING : MCL_STEP_OVER;
    if (was_away)
        note(state, state->progress[index].node, "heal", NULL);
}

void mcl_schedule_hurry_client(mcl_schedule_state *state)
{
    for (size_t i = 0; i < state->schedule.count && state->clock; i++) {
        const mcl_step *step = &state->schedule.steps[i];
        mcl_step_progress *progress = &state->progress[i];
        bool back = progress->phase == MCL_STEP_RETURNING;
        if (!mcl_step_takes_nodes_away(step) || !step->length ||
            !(back || progress->phase == MCL_STEP_LASTING) ||
            (back && progress->clock_jumps++ >= FAILBACK_JUMPS_MAX))
            continue;
        mcl_client_clock_advance(state->clock, back ? FAILBACK_JUMP_MS : FAILOVER_JUMP_MS, NULL);
        state->transcript.moved_clock = true;
    }
}

/* One more request has come to `node`, which is `answering` or not. */
static void let_time_pass(mcl_schedule_state *state, uint32_t node, bool answering)
{
    for (size_t i = 0; i < state->schedule.count; i++) {
        const mcl_step *step = &state->schedule.steps[i];
        mcl_step_progress *progress = &state->progress[i];
        if (!takes_time(step))
            continue;
        if (progress->phase == MCL_STEP_LASTING && ++progress->counted == step->length) {
            bring_back(state, i);
        } else if (progress->phase == MCL_STEP_RETURNING && answering && covers(progress, node)) {
            progress->phase = MCL_STEP_OVER;
            state->transcript.failed_back = true;
        }
    }
    if (answering)
        mcl_schedule_hurry_client(state);
}

/* Late writes */

static mcl_relay *find_late_relay(const mcl_schedule_state *state, const mcl_step_progress *late)
{
    MCL_FOR_EACH_NODE (node, state->cluster, MCL_EVERY_NODE) {
        MCL_FOR_EACH_RELAY (relay, &node->link) {
            if (relay->id == late->connection && relay->wait_until_ns)
                return relay;
        }
    }
    return NULL;
}

static void release(const mcl_schedule_state *state, mcl_step_progress *late)
{
    mcl_relay *relay = find_late_relay(state, late);
    late->phase = relay ? MCL_STEP_RETURNING : MCL_STEP_OVER;
    if (relay) {
        relay->wait_until_ns = 1;
        mcl_relay_wake(relay);
    }
}

/* Releases a late write that this command overtakes. True if one has been released before and is
 * yet to land, so that this command must wait for it. */
static bool mind_late_writes(mcl_schedule_state *state, mcl_command command, mcl_bytes key)
{
    bool must_wait = false;
    for (size_t i = 0; i < state->schedule.count; i++) {
        mcl_step_progress *late = &state->progress[i];
        if (state->schedule.steps[i].fault != MCL_STEP_LATE || late->phase == MCL_STEP_WAITING ||
            late->phase == MCL_STEP_OVER)
            continue;
        if (!find_late_relay(state, late)) {
            late->phase = MCL_STEP_OVER;
        } else if (late->phase == MCL_STEP_RETURNING) {
            must_wait = true;
        } else if (mcl_command_writes(command) &&
                   mcl_bytes_equal(key, (mcl_bytes){late->key, late->key_size})) {
            release(state, late);
            state->transcript.overtaken = true;
        }
    }
    return must_wait;
}

static mcl_decision hold(mcl_relay *relay, uint32_t wait_ms)
{
    relay->wait_until_ns = mcl_monotonic_ns() + wait_ms * MCL_NS_PER_MS;
    return MCL_DECISION_HOLD;
}

/* Striking */

static mcl_decision strike(mcl_schedule_state *state, size_t index, mcl_relay *relay, mcl_bytes key)
{
    const mcl_step *step = &state->schedule.steps[index];
    mcl_step_progress *progress = &state->progress[index];
    *progress = (mcl_step_progress){
        .phase = step->fault >= MCL_STEP_LATE ? MCL_STEP_LASTING : MCL_STEP_OVER,
        .node = step->fault == MCL_STEP_BLACKOUT ? MCL_EVERY_NODE : relay->link->node,
    };
    char text[MCL_SCHEDULE_TEXT_MAX];
    mcl_schedule_format(&(mcl_schedule){1, {*step}}, text);
    note(state, relay->link->node, "schedule", text);
    if (mcl_step_takes_nodes_away(step))
        note(state, progress->node, "reject", NULL);

    switch (step->fault) {
    case MCL_STEP_EVICT:
        MCL_FOR_EACH_NODE (node, state->cluster, MCL_EVERY_NODE)
            evict(node->link.engine, key);
        return MCL_DECISION_RUN;
    case MCL_STEP_RESTART:
    case MCL_STEP_CRASH:
        evict_all(state, step->fault == MCL_STEP_CRASH ? progress->node : MCL_EVERY_NODE);
        return MCL_DECISION_RUN;
    case MCL_STEP_ERROR:
        return MCL_DECISION_ERROR;
    case MCL_STEP_LOSE_REPLY:
        return MCL_DECISION_LOSE_REPLY;
    case MCL_STEP_LATE:
        progress->connection = relay->id;
        progress->key_size = MCL_MIN(key.size, sizeof progress->key);
        memcpy(progress->key, key.data, progress->key_size);
        return hold(relay, step->length);
    default:
        return MCL_DECISION_RUN; /* silencer() sees to it, as to those that follow */
    }
}

static mcl_decision ask(void *context, mcl_relay *relay, mcl_command command, mcl_bytes key)
{
    mcl_schedule_state *state = context;
    mcl_sent_command sent = {
        .command = command,
        .node = relay->link->node,
        .connection = relay->id,
        .sequence = mcl_history_position(state->cluster->network.history),
        .at_ms = (uint32_t)(mcl_monotonic_ms() - state->started_ms),
        .found = holds(relay->link->engine, key),
    };
    mcl_decision decision = MCL_DECISION_RUN;
    for (size_t i = 0; i < state->schedule.count; i++) {
        const mcl_step *step = &state->schedule.steps[i];
        if (state->progress[i].phase != MCL_STEP_WAITING || !mcl_step_counts(step, command, key) ||
            ++state->progress[i].counted < step->number)
            continue;
        mcl_decision own = strike(state, i, relay, key);
        decision = decision == MCL_DECISION_RUN ? own : decision;
        sent.struck = true;
        state->transcript.steps_struck++;
    }

    const mcl_step *silent = silencer(state, sent.node);
    if (silent)
        decision = swallow(relay, silent);
    else if (decision == MCL_DECISION_RUN && mind_late_writes(state, command, key))
        decision = hold(relay, LANDING_MS);
    let_time_pass(state, sent.node, !silent);
    sent.lost = silent || decision == MCL_DECISION_ERROR;
    mcl_transcript_add(&state->transcript, sent, key);
    return decision;
}

/* Requests without a key, such as the `version` with which some clients test a node, are not asked
 * about. A node that is away must not answer them either. */
static void after_requests(void *context, mcl_relay *relay)
{
    mcl_schedule_state *state = context;
    const mcl_step *silent = silencer(state, relay->link->node);
    if (silent && silent->fault != MCL_STEP_HANG && !relay->replies.broken) {
        swallow(relay, silent);
        let_time_pass(state, relay->link->node, false);
    }
}

void mcl_schedule_attach(mcl_schedule_state *state, bool attached)
{
    state->cluster->network.schedule =
        attached ? (mcl_schedule_hook){ask, after_requests, state} : (mcl_schedule_hook){0};
}

void mcl_schedule_relent(mcl_schedule_state *state)
{
    for (size_t i = 0; i < state->schedule.count; i++) {
        if (state->progress[i].phase == MCL_STEP_WAITING)
            continue;
        if (state->schedule.steps[i].fault == MCL_STEP_LATE)
            release(state, &state->progress[i]);
        else if (state->progress[i].phase == MCL_STEP_LASTING)
            bring_back(state, i);
        state->progress[i].phase = MCL_STEP_OVER;
    }
    MCL_FOR_EACH_NODE (node, state->cluster, MCL_EVERY_NODE) {
        MCL_FOR_EACH_RELAY (relay, &node->link) {
            if (relay->wait_until_ns == FOR_EVER_NS)
                mcl_relay_close(relay, true);
        }
    }
}
