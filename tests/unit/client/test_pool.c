/* Connections, deadlines, probes and the reports of a node's health. */
#include <pthread.h>
#include <stdio.h>

#include "common/monotonic.h"
#include "tests/unit/client/bed.h"

static void connections_follow_their_limits(void **state)
{
    client_bed *bed = *state;
    mcl_client *client = bed_connect(
        bed,
        (mcl_client_options){.initial_connections = 3, .min_connections = 2, .max_idle_ms = 5000});
    assert_int_equal(bed_status(bed, 0).idle_connections, 3);
    bed_advance(bed, 5000);
    mcl_client_upkeep(client);
    assert_int_equal(bed_status(bed, 0).open_connections, 3);
    bed_advance(bed, 1);
    mcl_client_upkeep(client);
    assert_int_equal(bed_status(bed, 0).open_connections, 2);

    bed_act(bed, 0, MCL_ACTION_RESTART);
    mcl_client_upkeep(client);
    assert_int_equal(bed_info(bed, 0).connections, 2);
    assert_int_equal(bed_info(bed, 0).total_connections, 5);
}

static void a_dead_idle_connection_is_not_an_outage(void **state)
{
    client_bed *bed = *state;
    mcl_client *client = bed_connect(bed, (mcl_client_options){.initial_connections = 4});
    bed_key key = bed_key_on(bed, 0, "k");
    bed_act(bed, 0, MCL_ACTION_RESTART);
    assert_get(client, key.text, NULL);
    bed_act(bed, 0, MCL_ACTION_RESTART);
    assert_ok(mcl_client_add(client, mcl_text(key.text), mcl_text("v"), NULL, NULL));
    assert_int_equal(bed_status(bed, 0).outages, 0);
}

static void the_alive_check_spares_a_write_from_doubt(void **state)
{
    client_bed *bed = *state;
    for (int check = 0; check < 2; check++) {
        mcl_client *client =
            bed_restart(bed, (mcl_client_options){.alive_check = check,
                                                  .initial_connections = 1,
                                                  .io_timeout_ms = 3 * BED_HASTY_MS});
        bed_key key = bed_key_on(bed, 0, "k");
        bed_act(bed, 0, MCL_ACTION_PAUSE);
        assert_status(mcl_client_incr(client, mcl_text(key.text), 1, NULL, NULL, NULL),
                      check ? MCL_MISS : MCL_OUTCOME_UNKNOWN);
    }
}

/* Returns how long it took. */
static int64_t expect_get(client_bed *bed, const char *key, mcl_status expected, const char *words)
{
    mcl_error error;
    int64_t start_ms = mcl_monotonic_ms();
    assert_status(mcl_client_exists(bed->client, mcl_text(key), NULL, &error), expected);
    assert_mentions(error, words);
    return mcl_monotonic_ms() - start_ms;
}

static void a_late_reply_is_never_taken_for_the_next(void **state)
{
    client_bed *bed = *state;
    mcl_client *client = bed_connect(
        bed, (mcl_client_options){.servers = bed->address[0], .io_timeout_ms = 3 * BED_HASTY_MS});
    assert_ok(bed_set(client, "k", "old"));
    bed_act(bed, 0, MCL_ACTION_PAUSE);
    assert_true(expect_get(bed, "k", MCL_TIMEOUT, "no reply") >= 3 * BED_HASTY_MS);
    assert_int_equal(bed_status(bed, 0).open_connections, 0);
    bed_act(bed, 0, MCL_ACTION_RESUME);
    assert_ok(mcl_client_recover(client, NULL));
    assert_ok(bed_set(client, "k", "new"));
    assert_get(client, "k", "new");
}

static void connecting_has_a_deadline(void **state)
{
    client_bed *bed = *state;
    bed_connect(
        bed, (mcl_client_options){.servers = bed->address[0], .connect_timeout_ms = BED_HASTY_MS});
    bed_act(bed, 0, MCL_ACTION_BLACKHOLE);
    assert_true(expect_get(bed, "k", MCL_UNAVAILABLE, "timed out") >= BED_HASTY_MS - 1);
}

static void a_request_cannot_stay_busy_for_ever(void **state)
{
    static char value[100000];
    memset(value, 'x', sizeof value - 1);
    client_bed *bed = *state;
    assert_ok(
        bed_set(bed_connect(bed, (mcl_client_options){.servers = bed->address[0]}), "k", value));
    bed_add_fault(bed, 0, (mcl_fault){.kind = MCL_FAULT_SLICE, .bytes = 10, .delay_ms = 5});
    bed_connect(bed, (mcl_client_options){.servers = bed->address[0], .max_busy_ms = BED_HASTY_MS});
    expect_get(bed, "k", MCL_TIMEOUT, "max_busy_ms");
    bed_connect(bed,
                (mcl_client_options){.servers = bed->address[0], .io_timeout_ms = BED_HASTY_MS});
    expect_get(bed, "k", MCL_TIMEOUT, "no reply in time");
}

/* A batch of gets on a thread of its own. */
typedef struct errand {
    client_bed *bed;
    bed_key keys[3];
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
    job->status = mcl_client_get_many(job->bed->client, keys, job->count, NULL, NULL, NULL);
    return NULL;
}

static bool has_reached_every_node(void *context)
{
    const errand *job = context;
    bool reached = true;
    for (uint32_t node = 0; node < job->count; node++)
        reached = reached && bed_info(job->bed, node).bytes_read > job->bytes_before[node];
    return reached;
}

/* Asks the first `count` nodes for a key each, and returns while all their replies are held up. */
static void start_errand(errand *job, client_bed *bed, size_t count)
{
    *job = (errand){.bed = bed, .count = count};
    for (uint32_t node = 0; node < count; node++) {
        job->keys[node] = bed_key_on(bed, node, "held");
        job->bytes_before[node] = bed_info(bed, node).bytes_read;
        bed_add_fault(bed, node,
                      (mcl_fault){.kind = MCL_FAULT_DELAY, .key = "held*", .delay_ms = 600 * 1000});
    }
    assert_int_equal(pthread_create(&job->thread, NULL, run_errand, job), 0);
    bed_wait_until(has_reached_every_node, job);
}

static void finish_errand(errand *job)
{
    bed_clear_faults(job->bed);
    pthread_join(job->thread, NULL);
    assert_ok(job->status);
}

static void a_batch_asks_every_node_before_any_answers(void **state)
{
    errand job;
    bed_connect(*state, (mcl_client_options){0});
    start_errand(&job, *state, 3);
    finish_errand(&job);
    for (uint32_t node = 0; node < 3; node++)
        assert_int_equal(bed_status(*state, node).outages, 0);
}

static void a_full_pool_times_out_and_is_not_an_outage(void **state)
{
    client_bed *bed = *state;
    bed_connect(bed, (mcl_client_options){.max_connections = 1, .pool_timeout_ms = BED_HASTY_MS});
    errand job;
    start_errand(&job, bed, 1);
    assert_true(expect_get(bed, bed_key_on(bed, 0, "k").text, MCL_TIMEOUT, "came free") >=
                BED_HASTY_MS);
    assert_get(bed->client, bed_key_on(bed, 1, "k").text, NULL);
    finish_errand(&job);
    assert_int_equal(bed_status(bed, 0).outages, 0);
    assert_int_equal(bed_info(bed, 0).total_connections, 1);
}

static void probes_back_off_up_to_a_cap(void **state)
{
    client_bed *bed = *state;
    mcl_client *client = bed_connect(bed, (mcl_client_options){.retry_max_ms = 5000});
    bed_key key = bed_key_on(bed, 0, "k");
    bed_act(bed, 0, MCL_ACTION_PARTITION);
    assert_get(client, key.text, NULL);
    const int64_t waits_ms[] = {1000, 2000, 4000, 5000, 5000};
    for (size_t i = 0; i < MCL_COUNT(waits_ms); i++) {
        assert_int_equal(bed_status(bed, 0).next_probe_ms - mcl_clock_now_ms(bed->clock),
                         waits_ms[i]);
        bed_advance(bed, waits_ms[i]);
        mcl_client_upkeep(client);
    }

    bed_act(bed, 0, MCL_ACTION_HEAL);
    bed_advance(bed, 4999);
    mcl_client_upkeep(client);
    bed_advance(bed, 1);
    assert_get(client, key.text, NULL);
    assert_int_equal(bed_info(bed, 0).bytes_read, 0); /* neither early, nor by a request */
    mcl_client_upkeep(client);
    assert_int_equal(bed_status(bed, 0).state, MCL_HEALTH_UP);

    bed_act(bed, 0, MCL_ACTION_PARTITION);
    assert_get(client, key.text, NULL);
    assert_int_equal(bed_status(bed, 0).next_probe_ms - mcl_clock_now_ms(bed->clock), 1000);
}

typedef struct listener {
    client_bed *bed;
    pthread_mutex_t lock;
    char heard[200];
} listener;

static void listen_to_change(void *context, const mcl_node_status *node)
{
    listener *ear = context;
    mcl_status status = bed_set(ear->bed->client, "written-by-the-callback", "v");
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
    client_bed *bed = *state;
    static listener ear = {.lock = PTHREAD_MUTEX_INITIALIZER};
    ear.bed = bed;
    mcl_client_options options =
        bed_options(bed, (mcl_client_options){.upkeep_interval_ms = 5,
                                              .on_state_change = listen_to_change,
                                              .on_state_change_context = &ear});
    assert_ok(mcl_client_create(&options, &bed->client, NULL));
    bed_act(bed, 1, MCL_ACTION_PARTITION);
    assert_get(bed->client, bed_key_on(bed, 1, "k").text, NULL);
    bed_act(bed, 1, MCL_ACTION_HEAL);
    bed_advance(bed, 1000);
    bed_wait_until(has_heard_up, &ear);
    assert_string_equal(ear.heard, "n1 down (cause) ok; n1 recovering (cause) ok; n1 up () ok; ");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        bed_test(connections_follow_their_limits),
        bed_test(a_dead_idle_connection_is_not_an_outage),
        bed_test(the_alive_check_spares_a_write_from_doubt),
        bed_test(a_late_reply_is_never_taken_for_the_next),
        bed_test(connecting_has_a_deadline),
        bed_test(a_request_cannot_stay_busy_for_ever),
        bed_test(a_batch_asks_every_node_before_any_answers),
        bed_test(a_full_pool_times_out_and_is_not_an_outage),
        bed_test(probes_back_off_up_to_a_cap),
        bed_test(the_thread_brings_a_node_back_and_reports_each_step),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
