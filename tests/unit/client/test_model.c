/* Random operations under random faults, checked against a model of what each key may hold.
 *
 * Every write has a version, from one counter. The model keeps, for each key, the version of its
 * last acknowledged write or delete, and a read must not find an older one. A schedule's seed also
 * picks its placement, policy, journal size, whether it fails over and whether the cache starts
 * warm.
 *
 *     MCLAB_MODEL_SCHEDULES=100000 build/unit/client_model     more than the usual 1,000
 *     MCLAB_MODEL_SEED=1234 build/unit/client_model            that one, printing each step */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include <mclab/placement.h>

#include "common/random.h"
#include "tests/unit/client/scene.h"

enum {
    NODES = 4,
    KEYS = 6,
    STEPS = 70,
    PLACEMENTS = 9,
    /* Real timeouts take real time, so only one schedule in this many has them. */
    LATE_WRITES_EVERY = 20,
    LATE_WRITE_TIMEOUT_MS = 15,
};

typedef struct key_model {
    char name[16];
    uint64_t acknowledged;
    mcl_cas_token token;
    uint64_t token_version; /* what the gets read; 0 if there is no token */
} key_model;

typedef struct schedule {
    client_scene *scene;
    mcl_random random;
    bool has_late_writes, verbose;
    key_model keys[KEYS];
    uint64_t version;
    bool member[NODES];
    uint64_t hits, broken_promises;
} schedule;

static uint32_t roll(schedule *run, uint32_t sides)
{
    return mcl_random_below(&run->random, sides);
}

static void trace(const schedule *run, const char *step, const char *subject, uint64_t version,
                  mcl_status status)
{
    if (run->verbose)
        printf("%-10s %-16s %4" PRIu64 " %s\n", step, subject, version, mcl_status_name(status));
}

typedef struct versioned {
    uint64_t version;
    char text[40];
} versioned;

static versioned next_value(schedule *run, const key_model *key)
{
    versioned value = {.version = ++run->version};
    snprintf(value.text, sizeof value.text, "%" PRIu64 " %s", value.version, key->name);
    return value;
}

static void observe(schedule *run, key_model *key, const mcl_value *value)
{
    char *name = NULL;
    uint64_t version = value->status == MCL_OK ? strtoull(value->data, &name, 10) : 0;
    trace(run, "read", key->name, version, value->status);
    if (!name)
        return;
    assert_string_equal(name + 1, key->name);
    run->hits++;
    run->broken_promises += version < key->acknowledged;
    if (value->token.node) {
        key->token = value->token;
        key->token_version = version;
    }
}

static void acknowledge(schedule *run, key_model *key, const char *step, uint64_t version,
                        mcl_status status)
{
    trace(run, step, key->name, version, status);
    if (status == MCL_OK)
        key->acknowledged = version;
}

static void read_one(schedule *run, key_model *key)
{
    mcl_value value;
    (roll(run, 2) ? mcl_client_gets : mcl_client_get_and_touch)(
        run->scene->client, mcl_text(key->name), NULL, &value, NULL);
    observe(run, key, &value);
    mcl_value_release(&value);
}

static void read_all(schedule *run, key_model *unused)
{
    (void)unused;
    mcl_bytes names[KEYS];
    mcl_value values[KEYS];
    for (int i = 0; i < KEYS; i++)
        names[i] = mcl_text(run->keys[i].name);
    mcl_client_gets_many(run->scene->client, names, KEYS, NULL, values, NULL);
    for (int i = 0; i < KEYS; i++)
        observe(run, &run->keys[i], &values[i]);
    mcl_values_release(values, KEYS);
}

static void store_one(schedule *run, key_model *key)
{
    versioned value = next_value(run, key);
    uint32_t kind = roll(run, 6);
    mcl_status status = (kind == 0   ? mcl_client_add
                         : kind == 1 ? mcl_client_replace
                                     : mcl_client_set)(run->scene->client, mcl_text(key->name),
                                                       mcl_text(value.text), NULL, NULL);
    acknowledge(run, key, "store", value.version, status);
}

static void store_half(schedule *run, key_model *unused)
{
    (void)unused;
    key_model *keys = &run->keys[roll(run, KEYS / 2 + 1)];
    versioned values[KEYS / 2];
    mcl_key_value items[KEYS / 2];
    mcl_status results[KEYS / 2];
    for (int i = 0; i < KEYS / 2; i++) {
        values[i] = next_value(run, &keys[i]);
        items[i] = (mcl_key_value){mcl_text(keys[i].name), mcl_text(values[i].text), 0};
    }
    mcl_client_set_many(run->scene->client, items, KEYS / 2, NULL, results, NULL);
    for (int i = 0; i < KEYS / 2; i++)
        acknowledge(run, &keys[i], "store", values[i].version, results[i]);
}

static void delete_one(schedule *run, key_model *key)
{
    mcl_status status = mcl_client_delete(run->scene->client, mcl_text(key->name), NULL, NULL);
    acknowledge(run, key, "delete", ++run->version, status == MCL_MISS ? MCL_OK : status);
}

/* A cas must not overwrite a write that its gets did not see. */
static void compare_and_swap(schedule *run, key_model *key)
{
    if (!key->token_version)
        return;
    versioned value = next_value(run, key);
    mcl_status status = mcl_client_cas(run->scene->client, mcl_text(key->name),
                                       mcl_text(value.text), &key->token, NULL, NULL);
    run->broken_promises += status == MCL_OK && key->token_version < key->acknowledged;
    acknowledge(run, key, "cas", value.version, status);
}

static void act(schedule *run, uint32_t node, mcl_action action)
{
    trace(run, mcl_action_name(action), node < NODES ? run->scene->address[node] : "all", node,
          MCL_OK);
    scene_act(run->scene, node, action);
}

static void break_node(schedule *run, key_model *key)
{
    static const mcl_action actions[] = {MCL_ACTION_PARTITION, MCL_ACTION_PARTITION,
                                         MCL_ACTION_PARTITION, MCL_ACTION_RESTART};
    uint32_t node = roll(run, 2) ? scene_home(run->scene, key->name) : roll(run, NODES);
    act(run, node, actions[roll(run, MCL_COUNT(actions))]);
}

static void mend_node(schedule *run, key_model *unused)
{
    (void)unused;
    act(run, roll(run, 3) ? roll(run, NODES) : MCL_EVERY_NODE, MCL_ACTION_HEAL);
    if (roll(run, 4))
        trace(run, "recover", "", 0, mcl_client_recover(run->scene->client, NULL));
}

/* The deletes that it strikes include those of the clean-up. */
static void break_command(schedule *run, key_model *unused)
{
    (void)unused;
    mcl_fault fault = {.kind = roll(run, 2) ? MCL_FAULT_LOSE_REPLY : MCL_FAULT_ERROR,
                       .command = roll(run, 2) ? MCL_COMMAND_SET : MCL_COMMAND_DELETE,
                       .skip = roll(run, 3),
                       .count = 1};
    uint32_t node = roll(run, NODES);
    trace(run, mcl_fault_kind_name(fault.kind), mcl_command_name(fault.command), node, MCL_OK);
    scene_add_fault(run->scene, node, fault);
}

/* A set is held on its way until the faults are cleared, while the node serves everything else. */
static void hold_or_release_writes(schedule *run, key_model *key)
{
    if (!run->has_late_writes || roll(run, 2)) {
        trace(run, "release", "", 0, MCL_OK);
        scene_clear_faults(run->scene);
        return;
    }
    mcl_fault delay = {
        .kind = MCL_FAULT_DELAY, .command = MCL_COMMAND_SET, .count = 1, .delay_ms = 600 * 1000};
    trace(run, "hold", key->name, 0, MCL_OK);
    scene_add_fault(run->scene, scene_home(run->scene, key->name), delay);
    store_one(run, key);
}

static void let_time_pass(schedule *run, key_model *unused)
{
    (void)unused;
    trace(run, "upkeep", "", 0, MCL_OK);
    scene_advance(run->scene, 1000);
    mcl_client_upkeep(run->scene->client);
}

static void add_or_remove_node(schedule *run, key_model *unused)
{
    (void)unused;
    uint32_t node = roll(run, NODES);
    char entry[80];
    snprintf(entry, sizeof entry, "n%u=%s", node, run->scene->address[node]);
    mcl_status status =
        run->member[node]
            ? mcl_client_remove_node(run->scene->client, NULL, run->scene->address[node], NULL)
            : mcl_client_add_nodes(run->scene->client, NULL, entry, NULL);
    trace(run, run->member[node] ? "remove" : "add", entry, node, status);
    run->member[node] ^= status == MCL_OK;
}

static void step(schedule *run, bool changes_nodes)
{
    static const struct {
        void (*take)(schedule *, key_model *);
        uint32_t share; /* of 100 */
    } steps[] = {
        {read_one, 10},
        {read_all, 15},
        {store_one, 17},
        {store_half, 9},
        {delete_one, 5},
        {compare_and_swap, 6},
        {break_node, 10},
        {mend_node, 11},
        {break_command, 3},
        {let_time_pass, 3},
        {hold_or_release_writes, 4},
        {add_or_remove_node, 7},
    };
    size_t chosen = 0;
    for (uint32_t left = roll(run, 100); left >= steps[chosen].share; chosen++)
        left -= steps[chosen].share;
    if (steps[chosen].take != add_or_remove_node || changes_nodes)
        steps[chosen].take(run, &run->keys[roll(run, KEYS)]);
}

static schedule run_schedule(client_scene *scene, uint64_t seed, bool naive, bool verbose)
{
    schedule run = {.scene = scene,
                    .random = {seed},
                    .has_late_writes = seed % LATE_WRITES_EVERY == 0,
                    .verbose = verbose};
    mcl_client_options options = {.placement = mcl_placement_name_at(seed % PLACEMENTS)};
    options.failback = roll(&run, 4) ? MCL_FAILBACK_REPLAY : MCL_FAILBACK_FLUSH;
    options.journal_limit = roll(&run, 3) ? 0 : 1 + roll(&run, 3);
    options.no_failover = roll(&run, 12) == 0;
    options.stand_in_ttl_s = UINT32_MAX; /* expiry must not hide a copy that was overlooked */
    if (naive)
        options.failback = MCL_FAILBACK_NAIVE;
    scene_restart(scene, options);

    for (int i = 0; i < NODES; i++)
        run.member[i] = true;
    for (int i = 0; i < KEYS; i++)
        snprintf(run.keys[i].name, sizeof run.keys[i].name, "%c%u", 'a' + i, roll(&run, 100000));
    if (roll(&run, 2)) { /* the cache is warm from an earlier run of the program */
        for (int i = 0; i < KEYS; i++)
            store_one(&run, &run.keys[i]);
    }
    options.io_timeout_ms = run.has_late_writes ? LATE_WRITE_TIMEOUT_MS : 0;
    scene_connect(scene, options);
    bool changes_nodes = roll(&run, 2);
    for (int i = 0; i < STEPS && !run.broken_promises; i++)
        step(&run, changes_nodes);

    scene_clear_faults(scene);
    act(&run, MCL_EVERY_NODE, MCL_ACTION_HEAL);
    mcl_status recovered = mcl_client_recover(scene->client, NULL);
    assert_true(recovered == MCL_OK || run.has_late_writes);
    read_all(&run, NULL);
    return run;
}

static uint64_t setting(const char *name, uint64_t usual)
{
    const char *text = getenv(name);
    return text && *text ? strtoull(text, NULL, 10) : usual;
}

static void no_schedule_breaks_the_promise(void **state)
{
    uint64_t only = setting("MCLAB_MODEL_SEED", 0), hits = 0;
    uint64_t first = only ? only : 1, last = only ? only : setting("MCLAB_MODEL_SCHEDULES", 1000);
    for (uint64_t seed = first; seed <= last; seed++) {
        schedule run = run_schedule(*state, seed, false, only != 0);
        if (run.broken_promises)
            fail_msg("the promise is broken; see MCLAB_MODEL_SEED=%" PRIu64, seed);
        hits += run.hits;
    }
    /* A client that always missed would keep the promise too. */
    assert_true(only || hits > 20 * last);
}

static void naive_breaks_it_under_every_placement(void **state)
{
    assert_null(mcl_placement_name_at(PLACEMENTS));
    for (uint64_t placement = 0; placement < PLACEMENTS; placement++) {
        uint64_t seed = placement + PLACEMENTS;
        while (!run_schedule(*state, seed, true, false).broken_promises) {
            seed += PLACEMENTS;
            assert_true(seed < 1000);
        }
    }
}

int main(void)
{
    static client_scene scene;
    scene_start(&scene, NODES);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_prestate(no_schedule_breaks_the_promise, &scene),
        cmocka_unit_test_prestate(naive_breaks_it_under_every_placement, &scene),
    };
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    scene_stop(&scene);
    return failures;
}
