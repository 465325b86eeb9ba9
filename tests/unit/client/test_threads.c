/* One client shared by many threads, and by a parent and its children. The threads only count what
 * they see; the assertions are on the main thread. Run this under ThreadSanitizer too. */
#include <inttypes.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/random.h"
#include "tests/unit/client/scene.h"

enum {
    THREADS = 8,
    KEYS = 2 * THREADS, /* each has one writer, and every thread reads them all */
    ROUNDS = 100,
};

typedef struct crowd {
    client_scene *scene;
    pthread_t threads[THREADS];
    atomic_uint next_id;
    atomic_bool stop;
    atomic_ulong steps, hits, wrong;
    uint64_t steps_awaited;
    atomic_ulong acknowledged[KEYS];
} crowd;

static void start_crowd(crowd *all, void *(*work)(void *))
{
    for (int i = 0; i < THREADS; i++)
        assert_int_equal(pthread_create(&all->threads[i], NULL, work, all), 0);
}

static void join_crowd(crowd *all)
{
    all->stop = true;
    for (int i = 0; i < THREADS; i++)
        pthread_join(all->threads[i], NULL);
    assert_int_equal(all->wrong, 0);
}

static bool has_moved_on(void *context)
{
    const crowd *all = context;
    return all->steps >= all->steps_awaited;
}

static void await_steps(crowd *all, uint64_t count)
{
    all->steps_awaited = all->steps + count;
    scene_wait_until(has_moved_on, all);
}

static mcl_bytes name_of(uint32_t key)
{
    return (mcl_bytes){&"abcdefghijklmnopqrstuvwxyz"[key], 3};
}

static void read_and_check(crowd *all, uint32_t first, uint32_t count)
{
    mcl_bytes names[KEYS] = {0};
    uint64_t floors[KEYS];
    mcl_value values[KEYS];
    for (uint32_t i = 0; i < count; i++) {
        names[i] = name_of(first + i);
        floors[i] = all->acknowledged[first + i];
    }
    mcl_client_get_many(all->scene->client, names, count, NULL, values, NULL);
    for (uint32_t i = 0; i < count; i++) {
        if (values[i].status == MCL_OK) {
            all->hits++;
            all->wrong +=
                strtoull(values[i].data, NULL, 10) < floors[i] || values[i].flags != first + i;
        }
    }
    mcl_values_release(values, count);
}

static void write_version(crowd *all, uint32_t key, uint64_t version, bool deletes)
{
    char text[24];
    snprintf(text, sizeof text, "%" PRIu64, version);
    mcl_call_options call = {.size = sizeof call, .flags = key};
    mcl_status status =
        deletes ? mcl_client_delete(all->scene->client, name_of(key), NULL, NULL)
                : mcl_client_set(all->scene->client, name_of(key), mcl_text(text), &call, NULL);
    if (status == MCL_OK || status == MCL_MISS)
        all->acknowledged[key] = version;
}

static void *read_and_write(void *argument)
{
    crowd *all = argument;
    uint32_t id = all->next_id++;
    mcl_random random = {id};
    for (uint64_t version = 1; !all->stop; version++, all->steps++) {
        uint32_t choice = mcl_random_below(&random, 10);
        if (choice < 4)
            write_version(all, 2 * id + mcl_random_below(&random, 2), version, choice == 0);
        else if (choice < 7)
            read_and_check(all, mcl_random_below(&random, KEYS), 1);
        else
            read_and_check(all, 0, KEYS);
    }
    return NULL;
}

static void ignore_change(void *context, const mcl_node_status *node)
{
    (void)context, (void)node;
}

static void cause_trouble(client_scene *scene, mcl_random *random)
{
    uint32_t node = mcl_random_below(random, 3), choice = mcl_random_below(random, 10);
    char entry[80];
    snprintf(entry, sizeof entry, "n%u=%s", node, scene->address[node]);
    if (choice < 3) {
        scene_act(scene, node, MCL_ACTION_PARTITION);
    } else if (choice == 3) {
        scene_add_fault(
            scene, node,
            (mcl_fault){
                .kind = MCL_FAULT_DELAY, .command = MCL_COMMAND_SET, .count = 1, .delay_ms = 20});
    } else if (choice == 4) {
        if (mcl_client_add_nodes(scene->client, NULL, entry, NULL) != MCL_OK)
            mcl_client_remove_node(scene->client, NULL, scene->address[node], NULL);
    } else if (choice < 8) {
        scene_heal(scene, MCL_EVERY_NODE);
    } else {
        scene_act(scene, node, MCL_ACTION_HEAL);
        scene_advance(scene, 1000); /* which leaves the probe to the upkeep thread */
    }
}

static void the_promise_holds_for_every_thread(void **state)
{
    const mcl_client_options cases[] = {
        {.placement = "rendezvous"},
        {.placement = "ketama", .max_connections = 2},
        {.placement = "modulo-crc32", .journal_limit = 3},
        {.placement = "enyim", .failback = MCL_FAILBACK_FLUSH, .alive_check = true},
        {.placement = "rendezvous", .io_timeout_ms = 10},
        {.placement = "rendezvous", .failback = MCL_FAILBACK_FENCED, .max_connections = 2},
        {.placement = "ketama", .failback = MCL_FAILBACK_FENCED, .io_timeout_ms = 10},
    };
    const char *asked = getenv("MCLAB_THREAD_ROUNDS");
    uint64_t rounds = asked ? strtoull(asked, NULL, 10) : ROUNDS;
    client_scene *scene = *state;
    for (size_t i = 0; i < MCL_COUNT(cases); i++) {
        assert_ok(mcl_cluster_reset(scene->cluster, NULL));
        mcl_client_options options = scene_options(scene, cases[i]);
        options.upkeep_interval_ms = 2;
        options.stand_in_ttl_s = UINT32_MAX;
        options.late_write_ms = UINT32_MAX;
        options.on_state_change = ignore_change;
        mcl_client_destroy(scene->client);
        assert_ok(mcl_client_create(&options, &scene->client, NULL));

        crowd all = {.scene = scene};
        mcl_random random = {i};
        start_crowd(&all, read_and_write);
        for (uint64_t round = 0; round < rounds; round++) {
            /* A fenced write cannot wait on a frozen clock, and needs it to be moved. */
            for (int lease = 0; options.failback == MCL_FAILBACK_FENCED && lease < 3; lease++) {
                await_steps(&all, 20);
                scene_advance(scene, 270);
            }
            await_steps(&all, 40);
            cause_trouble(scene, &random);
            if (round % 100 == 99)
                scene_clear_faults(scene);
        }
        print_message("case %zu\n", i);
        join_crowd(&all);
        assert_true(all.hits > 0);
    }
}

typedef struct race {
    client_scene *scene;
    scene_key key;
    uint64_t position;
    mcl_status written;
} race;

static void *write_late(void *argument)
{
    race *own = argument;
    own->written = scene_set(own->scene->client, own->key.text, "late");
    return NULL;
}

static void *recover(void *client)
{
    mcl_client_recover(client, NULL);
    return NULL;
}

static bool has_been_struck(void *context)
{
    const race *own = context;
    return mcl_history_position(mcl_cluster_history(own->scene->cluster)) > own->position;
}

static bool has_been_cleaned(void *context)
{
    const race *own = context;
    return !scene_holders(own->scene, own->key.text);
}

/* Sets keys of node 0, which is cut off, until one goes to this stand-in. */
static scene_key leave_copy_on(client_scene *scene, uint32_t stand_in)
{
    for (char prefix[] = "a";; prefix[0]++) {
        scene_key key = scene_key_on(scene, 0, prefix);
        assert_ok(scene_set(scene->client, key.text, "early"));
        if (scene_where(scene, key.text) == stand_in)
            return key;
    }
}

static void a_write_that_lands_behind_its_clean_up_is_remembered(void **state)
{
    race own = {.scene = *state};
    mcl_client *client = scene_connect(own.scene, (mcl_client_options){0});
    scene_act(own.scene, 0, MCL_ACTION_PARTITION);
    own.key = leave_copy_on(own.scene, 1);
    leave_copy_on(own.scene, 2);
    scene_act(own.scene, 0, MCL_ACTION_HEAL);
    scene_act(own.scene, 2, MCL_ACTION_PAUSE); /* so the recovery stops after node 1 */
    scene_add_fault(own.scene, 1,
                    (mcl_fault){.kind = MCL_FAULT_DELAY,
                                .command = MCL_COMMAND_SET,
                                .count = 1,
                                .delay_ms = 600 * 1000});

    pthread_t writer, cleaner;
    own.position = mcl_history_position(mcl_cluster_history(own.scene->cluster));
    assert_int_equal(pthread_create(&writer, NULL, write_late, &own), 0);
    scene_wait_until(has_been_struck, &own);
    assert_int_equal(pthread_create(&cleaner, NULL, recover, client), 0);
    scene_wait_until(has_been_cleaned, &own);
    scene_clear_faults(own.scene);
    pthread_join(writer, NULL);
    scene_act(own.scene, 2, MCL_ACTION_RESUME);
    pthread_join(cleaner, NULL);
    assert_ok(own.written);

    assert_ok(scene_set(client, own.key.text, "newer"));
    scene_act(own.scene, 0, MCL_ACTION_PARTITION);
    assert_get(client, own.key.text, NULL);
}

static mcl_status add_one(void *context, const mcl_value *current, mcl_encoded *next,
                          mcl_error *error)
{
    (void)error;
    snprintf(context, 24, "%llu", (current->data ? strtoull(current->data, NULL, 10) : 0) + 1);
    next->data = mcl_text(context);
    return MCL_OK;
}

/* Its own key has no rival, so one attempt must do, whichever connections the others have taken. */
static void *count_up(void *argument)
{
    crowd *all = argument;
    mcl_bytes own = name_of(all->next_id++);
    char text[24];
    for (int i = 0; i < ROUNDS; i++) {
        all->wrong +=
            mcl_client_update(all->scene->client, own, add_one, text, 1, NULL, NULL) != MCL_OK;
        all->wrong += mcl_client_update(all->scene->client, mcl_text("shared"), add_one, text,
                                        UINT32_MAX, NULL, NULL) != MCL_OK;
    }
    return NULL;
}

static void updates_are_neither_lost_nor_refused_without_cause(void **state)
{
    client_scene *scene = *state;
    const uint32_t limits[] = {1, 3, THREADS};
    for (size_t i = 0; i < MCL_COUNT(limits); i++) {
        scene_restart(scene, (mcl_client_options){.servers = scene->address[0],
                                                  .max_connections = limits[i]});
        crowd all = {.scene = scene};
        start_crowd(&all, count_up);
        join_crowd(&all);
        assert_get(scene->client, "shared", "800");
        assert_in_range(scene_info(scene, 0).total_connections, 1, limits[i]);
    }
}

static bool round_trips(mcl_client *client, const char *key)
{
    mcl_value value = {0};
    bool works = true;
    for (int i = 0; i < 20 && works; i++) {
        works = scene_set(client, key, key) == MCL_OK &&
                mcl_client_get(client, mcl_text(key), NULL, &value, NULL) == MCL_OK &&
                !strcmp(value.data, key);
        mcl_value_release(&value);
    }
    return works;
}

static void assert_child_succeeds(pid_t child)
{
    int code = -1;
    assert_int_equal(waitpid(child, &code, 0), child);
    assert_int_equal(code, 0);
}

static void a_child_reconnects_and_the_parent_is_unharmed(void **state)
{
    client_scene *scene = *state;
    mcl_client *client = scene_connect(scene, (mcl_client_options){.servers = scene->address[0]});
    assert_ok(scene_set(client, "k", "v"));
    mcl_cas_token token = scene_token(client, "k");
    for (int uses_client = 0; uses_client < 2; uses_client++) {
        pid_t child = fork();
        if (child == 0) {
            bool works = !uses_client || round_trips(client, "child");
            mcl_client_destroy(client);
            _exit(!works);
        }
        assert_true(round_trips(client, "parent"));
        assert_child_succeeds(child);
    }
    assert_int_equal(scene_info(scene, 0).total_connections, 2);
    assert_ok(mcl_client_cas(client, mcl_text("k"), mcl_text("w"), &token, NULL, NULL));
}

/* Allocates nothing, because a sanitizer's allocator may be left locked by fork(). */
static void *keep_the_lock_busy(void *argument)
{
    crowd *all = argument;
    for (mcl_location location; !all->stop; all->steps++)
        mcl_client_where(all->scene->client, mcl_text("k"), NULL, &location, NULL);
    return NULL;
}

static void fork_may_catch_another_thread_holding_the_lock(void **state)
{
    client_scene *scene = *state;
    mcl_client *client =
        scene_connect(scene, (mcl_client_options){.placement = "ketama", .initial_connections = 1});
    crowd all = {.scene = scene};
    assert_int_equal(pthread_create(&all.threads[0], NULL, keep_the_lock_busy, &all), 0);
    for (int i = 0; i < 10; i++) {
        await_steps(&all, 100);
        (void)scene_info(scene, 0); /* lets the cluster's thread come to rest */
        pid_t child = fork();
        if (child == 0) {
            alarm(SCENE_PATIENT_MS / 1000);
            _exit(!round_trips(client, "child"));
        }
        assert_child_succeeds(child);
    }
    all.stop = true;
    pthread_join(all.threads[0], NULL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scene_test(the_promise_holds_for_every_thread),
        scene_test(a_write_that_lands_behind_its_clean_up_is_remembered),
        scene_test(updates_are_neither_lost_nor_refused_without_cause),
        scene_test(a_child_reconnects_and_the_parent_is_unharmed),
        scene_test(fork_may_catch_another_thread_holding_the_lock),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
