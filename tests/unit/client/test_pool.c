/* Connections, deadlines, probes and the reports of a node's health. */
#include <pthread.h>
#include <stdio.h>

#include "common/monotonic.h"
#include "common/os/port.h"
#include "tests/unit/client/scene.h"

static void connections_follow_their_limits(void **state)
{
    client_scene *scene = *state;
    mcl_client *client = scene_connect(
        scene,
        (mcl_client_options){.initial_connections = 3, .min_connections = 2, .max_idle_ms = 5000});
    assert_int_equal(scene_status(scene, 0).idle_connections, 3);
    scene_advance(scene, 5000);
    mcl_client_upkeep(client);
    assert_int_equal(scene_status(scene, 0).open_connections, 3);
    scene_advance(scene, 1);
    mcl_client_upkeep(client);
    assert_int_equal(scene_status(scene, 0).open_connections, 2);

    scene_act(scene, 0, MCL_ACTION_RESTART);
    mcl_client_upkeep(client);
    assert_int_equal(scene_info(scene, 0).connections, 2);
    assert_int_equal(scene_info(scene, 0).total_connections, 5);
}

static void a_dead_idle_connection_is_not_an_outage(void **state)
{
    client_scene *scene = *state;
    mcl_client *client = scene_connect(scene, (mcl_client_options){.initial_connections = 4});
    scene_key key = scene_key_on(scene, 0, "k");
    scene_act(scene, 0, MCL_ACTION_RESTART);
    assert_get(client, key.text, NULL);
    scene_act(scene, 0, MCL_ACTION_RESTART);
    assert_ok(mcl_client_add(client, mcl_text(key.text), mcl_text("v"), NULL, NULL));
    assert_int_equal(scene_status(scene, 0).outages, 0);
}

static void the_alive_check_spares_a_write_from_doubt(void **state)
{
    client_scene *scene = *state;
    for (int check = 0; check < 2; check++) {
        mcl_client *client =
            scene_restart(scene, (mcl_client_options){.alive_check = check,
                                                      .initial_connections = 1,
                                                      .io_timeout_ms = 3 * SCENE_HASTY_MS});
        scene_key key = scene_key_on(scene, 0, "k");
        scene_act(scene, 0, MCL_ACTION_PAUSE);
        assert_status(mcl_client_incr(client, mcl_text(key.text), 1, NULL, NULL, NULL),
                      check ? MCL_MISS : MCL_OUTCOME_UNKNOWN);
    }
}

/* Returns how long it took. */
static int64_t expect_get(client_scene *scene, const char *key, mcl_status expected,
                          const char *words)
{
    mcl_error error;
    int64_t start_ms = mcl_monotonic_ms();
    assert_status(mcl_client_exists(scene->client, mcl_text(key), NULL, &error), expected);
    assert_mentions(error, words);
    return mcl_monotonic_ms() - start_ms;
}

static void a_late_reply_is_never_taken_for_the_next(void **state)
{
    client_scene *scene = *state;
    mcl_client *client =
        scene_connect(scene, (mcl_client_options){.servers = scene->address[0],
                                                  .io_timeout_ms = 3 * SCENE_HASTY_MS});
    assert_ok(scene_set(client, "k", "old"));
    scene_act(scene, 0, MCL_ACTION_PAUSE);
    assert_true(expect_get(scene, "k", MCL_TIMEOUT, "no reply") >= 3 * SCENE_HASTY_MS);
    assert_int_equal(scene_status(scene, 0).open_connections, 0);
    scene_act(scene, 0, MCL_ACTION_RESUME);
    assert_ok(mcl_client_recover(client, NULL));
    assert_ok(scene_set(client, "k", "new"));
    assert_get(client, "k", "new");
}

static void connecting_has_a_deadline(void **state)
{
    skip_unless(mcl_os_uses_linux_calls, "a black hole in which connect() hangs");
    client_scene *scene = *state;
    scene_connect(scene, (mcl_client_options){.servers = scene->address[0],
                                              .connect_timeout_ms = SCENE_HASTY_MS});
    scene_act(scene, 0, MCL_ACTION_BLACKHOLE);
    assert_true(expect_get(scene, "k", MCL_UNAVAILABLE, "timed out") >= SCENE_HASTY_MS - 1);
}

static void a_request_cannot_stay_busy_for_ever(void **state)
{
    static char value[100000];
    memset(value, 'x', sizeof value - 1);
    client_scene *scene = *state;
    assert_ok(scene_set(scene_connect(scene, (mcl_client_options){.servers = scene->address[0]}),
                        "k", value));
    scene_add_fault(scene, 0, (mcl_fault){.kind = MCL_FAULT_SLICE, .bytes = 10, .delay_ms = 5});
    scene_connect(
        scene, (mcl_client_options){.servers = scene->address[0], .max_busy_ms = SCENE_HASTY_MS});
    expect_get(scene, "k", MCL_TIMEOUT, "max_busy_ms");
    scene_connect(
        scene, (mcl_client_options){.servers = scene->address[0], .io_timeout_ms = SCENE_HASTY_MS});
    expect_get(scene, "k", MCL_TIMEOUT, "no reply in time");
}

/* A batch of gets on a thread of its own. */
typedef struct errand {
    client_scene *scene;
    scene_key keys[3];
    size_t count;
    uint64_t bytes_before[3];
    pthread_t thread;
    mcl_status status;
} errand;

static void *run_errand(void *argument)
{
    errand *job = argument;
    mcl_bytes keys[3];
    for (size_t i = 0; i < job->count; i++)
        keys[i] = mcl_text(job->keys[i].text);
    job->status = mcl_client_get_many(job->scene->client, keys, job->count, NULL, NULL, NULL);
    return NULL;
}

static bool has_reached_every_node(void *context)
{
    const errand *job = context;
    bool reached = true;
    for (uint32_t node = 0; node < job->count; node++)
        reached = reached && scene_info(job->scene, node).bytes_read > job->bytes_before[node];
    return reached;
}

/* Asks the first `count` nodes for a key each, and returns while all their replies are held up. */
static void start_errand(errand *job, client_scene *scene, size_t count)
{
    *job = (errand){.scene = scene, .count = count};
    for (uint32_t node = 0; node < count; node++) {
        job->keys[node] = scene_key_on(scene, node, "held");
        job->bytes_before[node] = scene_info(scene, node).bytes_read;
        scene_add_fault(
            scene, node,
            (mcl_fault){.kind = MCL_FAULT_DELAY, .key = "held*", .delay_ms = 600 * 1000});
    }
    assert_int_equal(pthread_create(&job->thread, NULL, run_errand, job), 0);
    scene_wait_until(has_reached_every_node, job);
}

static void finish_errand(errand *job)
{
    scene_clear_faults(job->scene);
    pthread_join(job->thread, NULL);
    assert_ok(job->status);
}

static void a_batch_asks_every_node_before_any_answers(void **state)
{
    errand job;
    scene_connect(*state, (mcl_client_options){0});
    start_errand(&job, *state, 3);
    finish_errand(&job);
    for (uint32_t node = 0; node < 3; node++)
        assert_int_equal(scene_status(*state, node).outages, 0);
}

static void a_full_pool_times_out_and_is_not_an_outage(void **state)
{
    client_scene *scene = *state;
    scene_connect(scene,
                  (mcl_client_options){.max_connections = 1, .pool_timeout_ms = SCENE_HASTY_MS});
    errand job;
    start_errand(&job, scene, 1);
    assert_true(expect_get(scene, scene_key_on(scene, 0, "k").text, MCL_TIMEOUT, "came free") >=
                SCENE_HASTY_MS);
    assert_get(scene->client, scene_key_on(scene, 1, "k").text, NULL);
    finish_errand(&job);
    assert_int_equal(scene_status(scene, 0).outages, 0);
    assert_int_equal(scene_info(scene, 0).total_connections, 1);
}

static void probes_back_off_up_to_a_cap(void **state)
{
    client_scene *scene = *state;
    mcl_client *client = scene_connect(scene, (mcl_client_options){.retry_max_ms = 5000});
    scene_key key = scene_key_on(scene, 0, "k");
    scene_act(scene, 0, MCL_ACTION_PARTITION);
    assert_get(client, key.text, NULL);
    const int64_t waits_ms[] = {1000, 2000, 4000, 5000, 5000};
    for (size_t i = 0; i < MCL_COUNT(waits_ms); i++) {
        assert_int_equal(scene_status(scene, 0).next_probe_ms - mcl_clock_now_ms(scene->clock),
                         waits_ms[i]);
        scene_advance(scene, waits_ms[i]);
        mcl_client_upkeep(client);
    }

    scene_act(scene, 0, MCL_ACTION_HEAL);
    scene_advance(scene, 4999);
    mcl_client_upkeep(client);
    scene_advance(scene, 1);
    assert_get(client, key.text, NULL);
    assert_int_equal(scene_info(scene, 0).bytes_read, 0); /* neither early, nor by a request */
    mcl_client_upkeep(client);
    assert_int_equal(scene_status(scene, 0).state, MCL_HEALTH_UP);

    scene_act(scene, 0, MCL_ACTION_PARTITION);
    assert_get(client, key.text, NULL);
    assert_int_equal(scene_status(scene, 0).next_probe_ms - mcl_clock_now_ms(scene->clock), 1000);
}

typedef struct listener {
    client_scene *scene;
    pthread_mutex_t lock;
    char heard[200];
} listener;

static void listen_to_change(void *context, const mcl_node_status *node)
{
    listener *ear = context;
    mcl_status status = scene_set(ear->scene->client, "written-by-the-callback", "v");
    pthread_mutex_lock(&ear->lock);
    size_t used = strlen(ear->heard);
    snprintf(ear->heard + used, sizeof ear->heard - used, "%s %s %s %s; ", node->alias,
             mcl_health_name(node->state), *node->cause ? "(cause)" : "()",
             mcl_status_name(status));
    pthread_mutex_unlock(&ear->lock);
}

static bool has_heard_up(void *context)
{
    listener *ear = context;
    pthread_mutex_lock(&ear->lock);
    bool heard = strstr(ear->heard, " up ");
    pthread_mutex_unlock(&ear->lock);
    return heard;
}

static void the_thread_brings_a_node_back_and_reports_each_step(void **state)
{
    client_scene *scene = *state;
    static listener ear = {.lock = PTHREAD_MUTEX_INITIALIZER};
    ear.scene = scene;
    mcl_client_options options =
        scene_options(scene, (mcl_client_options){.upkeep_interval_ms = 5,
                                                  .on_state_change = listen_to_change,
                                                  .on_state_change_context = &ear});
    assert_ok(mcl_client_create(&options, &scene->client, NULL));
    scene_act(scene, 1, MCL_ACTION_PARTITION);
    assert_get(scene->client, scene_key_on(scene, 1, "k").text, NULL);
    scene_act(scene, 1, MCL_ACTION_HEAL);
    scene_advance(scene, 1000);
    scene_wait_until(has_heard_up, &ear);
    assert_string_equal(ear.heard, "n1 down (cause) ok; n1 recovering (cause) ok; n1 up () ok; ");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scene_test(connections_follow_their_limits),
        scene_test(a_dead_idle_connection_is_not_an_outage),
        scene_test(the_alive_check_spares_a_write_from_doubt),
        scene_test(a_late_reply_is_never_taken_for_the_next),
        scene_test(connecting_has_a_deadline),
        scene_test(a_request_cannot_stay_busy_for_ever),
        scene_test(a_batch_asks_every_node_before_any_answers),
        scene_test(a_full_pool_times_out_and_is_not_an_outage),
        scene_test(probes_back_off_up_to_a_cap),
        scene_test(the_thread_brings_a_node_back_and_reports_each_step),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
