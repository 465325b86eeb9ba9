/* Starting and stopping: options, scale, limits, threads and leaks. */
#include <pthread.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#include "common/monotonic.h"
#include "common/random.h"
#include "tests/unit/harness/bed.h"

#define SET "set k 0 0 1\r\n1\r\n"

static void bad_options_are_named(void **state)
{
    mcl_server_options threads = {.size = sizeof threads, .threads = 4};
    mcl_server_options factor = {.size = sizeof factor, .growth_factor = 0.5};
    const struct {
        mcl_cluster_options options;
        mcl_status status;
        const char *message;
    } cases[] = {
        {{.nodes = MCL_NODES_MAX + 1}, MCL_INVALID, "at most 1024 nodes"},
        {{.host = "127.0.0.1:80"}, MCL_INVALID, "without a port"},
        {{.host = ""}, MCL_INVALID, "bad host"},
        {{.port = 65535}, MCL_INVALID, "would need port 65536"},
        {{.port = bed_node(*state, 0).port, .nodes = 1}, MCL_ADDRESS_IN_USE, "node 0 cannot"},
        {{.upstream = "127.0.0.1:99999"}, MCL_INVALID, "a port up to 65535"},
        {{.upstream = "127.0.0.1:1,"}, MCL_INVALID, "bad upstream server \"\""},
        {{.upstream = "127.0.0.1:1", .nodes = 2}, MCL_INVALID, "upstream lists 1"},
        {{.server = &threads}, MCL_INVALID, "threads"},
        {{.server = &factor}, MCL_INVALID, "factor"},
    };
    for (size_t i = 0; i < MCL_COUNT(cases); i++) {
        mcl_cluster_options options = cases[i].options;
        options.size = sizeof options;
        mcl_cluster *cluster;
        mcl_error error;
        assert_status(mcl_cluster_start(&options, &cluster, &error), cases[i].status);
        assert_null(cluster);
        assert_mentions(error, cases[i].message);
    }
}

/* The fixture's port is free on other loopback addresses for as long as the fixture holds it. */
static void a_given_host_and_port_are_used(void **state)
{
    char address[32];
    uint16_t port = bed_node(*state, 0).port;
    snprintf(address, sizeof address, "127.0.0.9:%u", port);
    mcl_cluster_options options = {sizeof options, .nodes = 1, .host = "127.0.0.9", .port = port};
    for (int round = 0; round < 2; round++) {
        mcl_cluster *cluster = bed_start(options);
        assert_string_equal(bed_node(cluster, 0).address, address);
        mcl_cluster_stop(cluster);
    }

    mcl_cluster *looped;
    mcl_error error;
    options.upstream = address;
    assert_status(mcl_cluster_start(&options, &looped, &error), MCL_INVALID);
    assert_mentions(error, "the cluster's own");
}

static void server_options_reach_the_nodes(void **state)
{
    (void)state;
    mcl_server_options server = {.size = sizeof server, .no_cas = true, .max_connections = 1};
    mcl_cluster *cluster = bed_start((mcl_cluster_options){.server = &server, .memory_mb = 8});
    bed_act(cluster, 0, MCL_ACTION_RESTART);
    int first = bed_connect(cluster, 0), second = bed_connect(cluster, 0);
    bed_expect(second, "ERROR Too many open connections\r\n");
    bed_expect_close(second);
    bed_ask(first, SET "mg k c\r\n", "STORED\r\nHD c0\r\n");
    assert_int_equal(bed_node(cluster, 0).memory_mb, 8);
    mcl_cluster_stop(cluster);
    bed_expect_reset(first);
}

static void an_idle_timeout_closes_connections(void **state)
{
    (void)state;
    mcl_server_options server = {.size = sizeof server, .idle_timeout_s = 1};
    mcl_cluster *cluster = bed_start((mcl_cluster_options){.server = &server});
    int silent = bed_connect(cluster, 0), used = bed_connect(cluster, 0);
    int64_t start_ms = mcl_monotonic_ms();
    bed_ask(used, SET, "STORED\r\n");
    bed_expect_close(used);
    assert_true(mcl_monotonic_ms() - start_ms >= 1000);
    bed_expect_close(silent);
    mcl_cluster_stop(cluster);
}

static void upstream_lists_are_read_as_a_client_writes_them(void **state)
{
    (void)state;
    const char *addresses[] = {"127.0.0.1:1", "[::1]:2", "[::1]:11211", "127.0.0.2:11211"};
    mcl_cluster *cluster =
        bed_start((mcl_cluster_options){.upstream = "127.0.0.1:1:5, [::1]:2:7,::1,127.0.0.2\n"});
    for (uint32_t node = 0; node < MCL_COUNT(addresses); node++)
        assert_string_equal(bed_node(cluster, node).upstream, addresses[node]);
    mcl_cluster_stop(cluster);
}

static void two_hundred_nodes_share_one_thread(void **state)
{
    (void)state;
    size_t threads = bed_count_entries("/proc/self/task"), holders;
    mcl_cluster *cluster = bed_start((mcl_cluster_options){.nodes = 200});
    assert_true(bed_count_entries("/proc/self/task") <= threads + 1);
    for (uint32_t node = 0; node < 200; node++) {
        int fd = bed_connect(cluster, node);
        bed_ask(fd, "get k\r\n" SET, "END\r\nSTORED\r\n");
        close(fd);
    }
    assert_ok(mcl_cluster_holders(cluster, "k", 1, NULL, 0, &holders, NULL));
    assert_int_equal(holders, 200);
    mcl_cluster_stop(cluster);
}

static void start_serve_and_stop(int times)
{
    for (int i = 0; i < times; i++) {
        mcl_cluster *cluster = bed_start((mcl_cluster_options){0});
        int fd = bed_dial(bed_node(cluster, 0).port, NULL, BED_DEADLINE_MS);
        bed_ask(fd, SET, "STORED\r\n");
        mcl_cluster_stop(cluster);
        close(fd);
    }
}

static void ten_thousand_starts_leak_nothing(void **state)
{
    (void)state;
    start_serve_and_stop(100);
    size_t descriptors = bed_count_entries("/proc/self/fd");
    size_t threads = bed_count_entries("/proc/self/task");
    size_t heap, heap_after;
    unit_measure_heap(&heap);
    size_t mapped = bed_memory().mapped;
    start_serve_and_stop(BED_SANITIZED || unit_is_emulated() ? 300 : 10000);
    assert_int_equal(bed_count_entries("/proc/self/fd"), descriptors);
    /* A thread that has been joined can be listed for a moment longer. */
    assert_true(bed_count_entries("/proc/self/task") <= threads + 2);
    if (!BED_SANITIZED && !unit_is_emulated()) {
        /* The smallest leak, of one block or page each time, would be well above these. */
        if (unit_measure_heap(&heap_after))
            assert_true(heap_after <= heap + 100000);
        assert_in_range(bed_memory().mapped, 0, mapped + 8000000);
    }
}

static int64_t cpu_ms(void)
{
    return (int64_t)clock() * 1000 / CLOCKS_PER_SEC;
}

static void running_out_of_descriptors_neither_spins_nor_loses_the_client(void **state)
{
    struct rlimit before;
    uint16_t port = bed_node(*state, 0).port;
    int lowest = dup(STDERR_FILENO);
    close(lowest);
    getrlimit(RLIMIT_NOFILE, &before);
    setrlimit(RLIMIT_NOFILE, &(struct rlimit){(rlim_t)lowest + 1, before.rlim_max});

    int fd = bed_dial(port, NULL, BED_DEADLINE_MS);
    bed_send(fd, SET);
    int64_t start_ms = cpu_ms();
    mcl_records *records;
    mcl_status waited = mcl_history_wait(mcl_cluster_history(*state), NULL, 200, &records, NULL);
    int64_t spent_ms = cpu_ms() - start_ms;
    mcl_status added = mcl_cluster_add_node(*state, NULL, NULL);
    setrlimit(RLIMIT_NOFILE, &before);

    assert_status(waited, MCL_TIMEOUT);
    assert_status(added, MCL_SYSTEM_ERROR);
    assert_true(spent_ms < 50);
    bed_expect(fd, "STORED\r\n");
    close(fd);
}

static void a_client_that_never_reads_holds_nobody_up(void **state)
{
    int greedy = bed_connect(*state, 0), other = bed_connect(*state, 0);
    bed_set_large(greedy, "k", 1000000);
    for (int i = 0; i < 500; i++)
        bed_send(greedy, "get k\r\n");
    bed_ask(other, "mn\r\n", "MN\r\n");
    assert_in_range(bed_node(*state, 0).hits, 1, 100);
    close(greedy);
    close(other);
}

static void *steer(void *cluster)
{
    mcl_random random = {(uintptr_t)&random};
    size_t holders;
    for (int i = 0; i < 300; i++) {
        mcl_action action = (mcl_action)(1 + mcl_random_below(&random, MCL_ACTION_BLACKHOLE));
        if (mcl_cluster_act(cluster, 1, action, NULL) != MCL_OK ||
            mcl_cluster_advance(cluster, 1000, NULL) != MCL_OK ||
            mcl_cluster_holders(cluster, "k", 1, NULL, 0, &holders, NULL) != MCL_OK)
            return cluster;
    }
    return NULL;
}

static void many_threads_steer_while_a_client_works(void **state)
{
    int64_t start_ms = bed_node(*state, 0).now_ms;
    int fd = bed_connect(*state, 0);
    pthread_t threads[4];
    for (size_t i = 0; i < MCL_COUNT(threads); i++)
        assert_int_equal(pthread_create(&threads[i], NULL, steer, *state), 0);
    for (int i = 0; i < 2000; i++)
        bed_ask(fd, SET, "STORED\r\n");
    for (size_t i = 0; i < MCL_COUNT(threads); i++) {
        void *failed;
        pthread_join(threads[i], &failed);
        assert_null(failed);
    }
    assert_int_equal(bed_node(*state, 0).now_ms - start_ms, 4 * 300 * 1000);
    close(fd);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        bed_test(bad_options_are_named),
        bed_test(a_given_host_and_port_are_used),
        cmocka_unit_test(server_options_reach_the_nodes),
        cmocka_unit_test(an_idle_timeout_closes_connections),
        cmocka_unit_test(upstream_lists_are_read_as_a_client_writes_them),
        cmocka_unit_test(two_hundred_nodes_share_one_thread),
        cmocka_unit_test(ten_thousand_starts_leak_nothing),
        bed_test(running_out_of_descriptors_neither_spins_nor_loses_the_client),
        bed_test(a_client_that_never_reads_holds_nobody_up),
        bed_test(many_threads_steer_while_a_client_works),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
