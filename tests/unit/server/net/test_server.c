/* The server as a library: options, addresses, callbacks, and leaving its host as it found it. */
#include <math.h>
#include <poll.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <unistd.h>

#include <mclab/server.h>

#include "tests/unit/harness/bed.h"

static mcl_server *start(mcl_server_options options)
{
    options.size = sizeof options;
    mcl_server *server;
    assert_ok(mcl_server_start(&options, &server, NULL));
    return server;
}

static int connect_to(const mcl_server *server)
{
    int fd = bed_dial(mcl_server_port(server), NULL, BED_DEADLINE_MS);
    assert_true(fd >= 0);
    return fd;
}

static void servers_are_separate_and_listening_on_return(void **state)
{
    (void)state;
    mcl_server *first, *second = start((mcl_server_options){.threads = 3});
    assert_ok(mcl_server_start(NULL, &first, NULL));
    char address[64];
    snprintf(address, sizeof address, "tcp:127.0.0.1:%u", mcl_server_port(first));
    assert_string_equal(mcl_server_address(first, 0), address);
    assert_null(mcl_server_address(first, 1));

    int one = connect_to(first), two = connect_to(second);
    bed_ask(one, "set k 0 0 1\r\nx\r\n", "STORED\r\n");
    bed_ask(two, "get k\r\n", "END\r\n");

    uint16_t port = mcl_server_port(first);
    mcl_server_stop(first);
    bed_expect_close(one);
    bed_expect_refusal(port);
    bed_ask(two, "mn\r\n", "MN\r\n");
    mcl_server_stop(start((mcl_server_options){.port = port}));
    mcl_server_stop(second);
    mcl_server_stop(NULL);
    bed_expect_close(two);
}

static void failures_are_named_and_leave_nothing_open(void **state)
{
    (void)state;
    mcl_server *other = start((mcl_server_options){0});
    const struct {
        mcl_server_options options;
        mcl_status status;
        const char *message;
    } cases[] = {
        {{.port = mcl_server_port(other)}, MCL_ADDRESS_IN_USE, "already in use"},
        {{.listen = "127.0.0.1:0,127.0.0.1:65536"}, MCL_INVALID, "65536"},
        {{.listen = ", "}, MCL_INVALID, "no address"},
        {{.listen = "[]:1"}, MCL_INVALID, "HOST:PORT"},
        {{.unix_socket = ""}, MCL_INVALID, "path"},
        {{.unix_socket = "/nonexistent/socket"}, MCL_SYSTEM_ERROR, "no such file"},
        {{.unix_mask = 01000}, MCL_INVALID, "mask"},
        {{.threads = 257}, MCL_INVALID, "256"},
        {{.protocols = 3}, MCL_INVALID, "protocols"},
        {{.memory_mb = 1, .max_item_size = 1024 * 1024}, MCL_INVALID, "half"},
        {{.hot_percent = UINT32_MAX}, MCL_INVALID, "80"},
        {{.hot_age_factor = NAN}, MCL_INVALID, "hot_max_factor"},
        {{.automove_ratio = 1.5}, MCL_INVALID, "ratio"},
    };
    size_t descriptors = bed_count_entries("/proc/self/fd");
    for (size_t i = 0; i < MCL_COUNT(cases); i++) {
        mcl_server_options options = cases[i].options;
        options.size = sizeof options;
        mcl_server *server = other;
        mcl_error error;
        assert_status(mcl_server_start(&options, &server, &error), cases[i].status);
        assert_null(server);
        assert_mentions(error, cases[i].message);
    }
    assert_int_equal(bed_count_entries("/proc/self/fd"), descriptors);
    mcl_server_stop(other);
}

static void each_shortage_of_descriptors_fails_cleanly(void **state)
{
    (void)state;
    mcl_server_stop(start((mcl_server_options){0})); /* libuv keeps a pipe from its first use */
    size_t descriptors = bed_count_entries("/proc/self/fd");
    struct rlimit before;
    getrlimit(RLIMIT_NOFILE, &before);
    mcl_server_options options = {.size = sizeof options, .threads = 2};
    mcl_status status = MCL_SYSTEM_ERROR;
    rlim_t limit = 0;
    for (; status == MCL_SYSTEM_ERROR && limit < 1000; limit++) {
        mcl_server *server;
        setrlimit(RLIMIT_NOFILE, &(struct rlimit){limit, before.rlim_max});
        status = mcl_server_start(&options, &server, NULL);
        setrlimit(RLIMIT_NOFILE, &before);
        mcl_server_stop(server);
        assert_int_equal(bed_count_entries("/proc/self/fd"), descriptors);
    }
    assert_ok(status);
    assert_true(limit > 9);
}

static void serve_and_stop(int times)
{
    for (int i = 0; i < times; i++) {
        mcl_server *server = start((mcl_server_options){.threads = 3, .idle_timeout_s = 1000});
        int fds[] = {connect_to(server), connect_to(server), connect_to(server), -1};
        bed_ask(fds[0], "watch fetchers connevents\r\n", "OK\r\n");
        bed_ask(fds[1], "stats detail on\r\nget a:b\r\n", "OK\r\nEND\r\n");
        bed_ask(fds[2], "mn\r\nset half 0 0 100\r\nabc", "MN\r\n");
        fds[3] = connect_to(server); /* perhaps still on its way to a worker */
        mcl_server_stop(server);
        for (size_t j = 0; j < MCL_COUNT(fds); j++)
            close(fds[j]);
    }
}

static void stopping_in_mid_conversation_leaks_nothing(void **state)
{
    (void)state;
    enum {
        TIMES = 300,
        SMALLEST_BLOCK = 32
    };
    serve_and_stop(TIMES); /* libc's caches and arenas fill up */
    size_t descriptors = bed_count_entries("/proc/self/fd"), before, after;
    unit_measure_heap(&before);
    serve_and_stop(TIMES);
    assert_int_equal(bed_count_entries("/proc/self/fd"), descriptors);
    if (unit_measure_heap(&after))
        assert_true(after < before + TIMES * SMALLEST_BLOCK);
}

static void a_vanished_reader_raises_no_signal(void **state)
{
    (void)state;
    assert_true(signal(SIGPIPE, SIG_DFL) != SIG_ERR);
    mcl_server *server = start((mcl_server_options){0});
    int fd = connect_to(server);
    bed_set_large(fd, "big", 900000);
    for (int i = 0; i < 20; i++) {
        int hasty = connect_to(server);
        bed_send(hasty, "get big big big big big big big big big big\r\n");
        close(hasty);
        bed_ask(fd, "mn\r\n", "MN\r\n");
    }
    bed_send(fd, "get big\r\n");
    bed_expect_large(fd, "big", 900000);
    mcl_server_stop(server);
    close(fd);
    assert_true(signal(SIGPIPE, SIG_DFL) == SIG_DFL);
}

static void count_expiry(void *expired, const mcl_event *event)
{
    *(atomic_int *)expired +=
        event->kind == MCL_EVENT_RECLAIM && event->reason == MCL_REASON_EXPIRED;
}

static void ring(void *fd)
{
    send(*(int *)fd, "!", 1, 0);
}

static void the_host_has_the_clock_the_events_and_the_last_word(void **state)
{
    (void)state;
    mcl_clock *clock;
    assert_ok(mcl_clock_create(&clock));
    mcl_clock_freeze(clock, true);
    atomic_int expired = 0;
    int bell[2];
    assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM, 0, bell), 0);
    mcl_server *server = start((mcl_server_options){.clock = clock,
                                                    .observer = count_expiry,
                                                    .observer_context = &expired,
                                                    .on_shutdown = ring,
                                                    .context = &bell[0]});
    int fd = connect_to(server);
    bed_ask(fd, "ms k 1 T60\r\nx\r\nstats detail off\r\n", "HD\r\nOK\r\n");
    assert_ok(mcl_clock_advance(clock, 59000));
    bed_ask(fd, "mg k t\r\n", "HD t1\r\n");
    assert_ok(mcl_clock_advance(clock, 1000));
    bed_ask(fd, "mg k t\r\nshutdown\r\n", "EN\r\n");
    assert_int_equal(expired, 1);
    bed_expect_close(fd);
    assert_int_equal(poll(&(struct pollfd){bell[1], POLLIN, 0}, 1, BED_DEADLINE_MS), 1);

    mcl_server_stop(server);
    mcl_clock_destroy(clock);
    close(bell[0]);
    close(bell[1]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(servers_are_separate_and_listening_on_return),
        cmocka_unit_test(failures_are_named_and_leave_nothing_open),
        cmocka_unit_test(each_shortage_of_descriptors_fails_cleanly),
        cmocka_unit_test(stopping_in_mid_conversation_leaks_nothing),
        cmocka_unit_test(a_vanished_reader_raises_no_signal),
        cmocka_unit_test(the_host_has_the_clock_the_events_and_the_last_word),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
