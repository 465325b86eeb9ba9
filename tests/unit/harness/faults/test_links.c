/* Each link fault as a client sees it, in front of our own node and in front of memcached. Times
 * are only ever checked from below. */
#include <errno.h>
#include <stdio.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common/monotonic.h"
#include "common/os/port.h"
#include "harness/link/pipe.h"
#include "tests/unit/harness/bed.h"

#define SET "set k 0 0 2\r\nv1\r\n"
#define HIT "VALUE k 0 2\r\nv1\r\nEND\r\n"

static int64_t time_to_ask(int fd, const char *request, const char *reply)
{
    int64_t start_ms = mcl_monotonic_ms();
    bed_ask(fd, request, reply);
    return mcl_monotonic_ms() - start_ms;
}

/* Asks on a new connection, which a fault with count=1 spares. */
static void expect_stored(mcl_cluster *cluster, bool stored)
{
    int fd = bed_connect(cluster, 0);
    bed_ask(fd, "get k\r\n", stored ? HIT : "END\r\n");
    close(fd);
}

static void large_values_and_half_closes_pass_unharmed(void **state)
{
    int fd = bed_connect(*state, 0);
    bed_set_large(fd, "k", 1000000);
    for (int i = 0; i < 12; i++)
        bed_send(fd, "get k\r\n");
    shutdown(fd, SHUT_WR);
    for (int i = 0; i < 12; i++)
        bed_expect_large(fd, "k", 1000000);
    bed_expect_close(fd);
}

static void latency_adds_up(void **state)
{
    int fd = bed_connect(*state, 0);
    bed_fault(*state, 0, "latency delay_ms=30 jitter_ms=10");
    assert_true(time_to_ask(fd, "mn\r\n", "MN\r\n") >= 20);
    bed_fault(*state, 0, "latency delay_ms=25 direction=both");
    assert_true(time_to_ask(fd, "mn\r\n", "MN\r\n") >= 70);
    close(fd);
}

static void latency_has_a_direction_and_ends_when_removed(void **state)
{
    for (int replies = 0; replies < 2; replies++) {
        int fd = bed_connect(*state, 0);
        uint32_t id = bed_fault(*state, 0, "latency delay_ms=" BED_HOUR " count=1 direction=%s",
                                replies ? "replies" : "requests");
        bed_send(fd, SET);
        bed_expect_silence(*state, fd);
        expect_stored(*state, replies);
        assert_ok(mcl_cluster_remove_fault(*state, id, NULL));
        bed_expect(fd, "STORED\r\n");
        bed_ask(fd, "delete k\r\n", "DELETED\r\n");
        bed_send(fd, "quit\r\n");
        bed_expect_close(fd);
    }
}

static void jitter_keeps_the_order(void **state)
{
    int requests = mcl_os_uses_linux_calls ? 400 : 10; /* there, a control call waits for each */
    int fd = bed_connect(*state, 0);
    bed_ask(fd, "set n 0 0 1\r\n0\r\n", "STORED\r\n");
    bed_fault(*state, 0, "latency delay_ms=20 jitter_ms=20 direction=both");
    for (int i = 0; i < requests; i++) {
        bed_send(fd, "incr n 1\r\n");
        mcl_cluster_history(*state);
    }
    for (int i = 1; i <= requests; i++) {
        char reply[16];
        snprintf(reply, sizeof reply, "%d\r\n", i);
        bed_expect(fd, reply);
    }
    close(fd);
}

static void bandwidth_is_limited(void **state)
{
    int fd = bed_connect(*state, 0);
    bed_fault(*state, 0, "bandwidth bytes_per_s=1000000 direction=both");
    int64_t start_ms = mcl_monotonic_ms();
    bed_set_large(fd, "k", 50000);
    bed_send(fd, "get k\r\n");
    bed_expect_large(fd, "k", 50000);
    assert_true(mcl_monotonic_ms() - start_ms >= 100);
    close(fd);
}

static void slices_come_one_by_one(void **state)
{
    int fd = bed_connect(*state, 0);
    uint32_t id = bed_fault(*state, 0, "slice bytes=3 delay_ms=" BED_HOUR);
    bed_ask(fd, SET, "STO");
    bed_expect_silence(*state, fd);
    assert_ok(mcl_cluster_remove_fault(*state, id, NULL));
    bed_expect(fd, "RED\r\n");

    bed_fault(*state, 0, "slice bytes=4 delay_ms=5");
    assert_true(time_to_ask(fd, "get k\r\n", HIT) >= 25);
    close(fd);
}

static void stacked_faults_deliver_every_byte(void **state)
{
    int fd = bed_connect(*state, 0);
    bed_fault(*state, 0, "slice bytes=300 jitter_bytes=300 direction=both");
    bed_fault(*state, 0, "latency delay_ms=2 jitter_ms=2 direction=both");
    bed_fault(*state, 0, "bandwidth bytes_per_s=20000000 direction=both");
    bed_fault(*state, 0, "slice bytes=1000 direction=both");
    bed_set_large(fd, "k", 600000);
    bed_send(fd, "get k\r\nquit\r\n");
    bed_expect_large(fd, "k", 600000);
    bed_expect_close(fd);
}

static void timeout_closes_after_a_silence(void **state)
{
    int fd = bed_connect(*state, 0);
    bed_fault(*state, 0, "timeout delay_ms=30 count=1");
    int64_t start_ms = mcl_monotonic_ms();
    bed_send(fd, SET);
    bed_expect_close(fd);
    assert_true(mcl_monotonic_ms() - start_ms >= 30);
    expect_stored(*state, true);
}

static void timeout_without_a_delay_never_closes(void **state)
{
    int fd = bed_connect(*state, 0);
    bed_fault(*state, 0, "timeout direction=requests");
    bed_set_large(fd, "k", 6000000);
    bed_send(fd, SET);
    bed_expect_silence(*state, fd);
    assert_ok(mcl_cluster_clear_faults(*state, 0, NULL));
    bed_expect_reset(fd);
    expect_stored(*state, false);
}

static void reset_strikes_before_or_after_the_command(void **state)
{
    for (int replies = 0; replies < 2; replies++) {
        int fd = bed_connect(*state, 0);
        bed_fault(*state, 0, "reset count=1 delay_ms=%d direction=%s", 20 * replies,
                  replies ? "replies" : "requests");
        bed_expect_silence(*state, fd);
        int64_t start_ms = mcl_monotonic_ms();
        bed_send(fd, SET);
        bed_expect_reset(fd);
        assert_true(mcl_monotonic_ms() - start_ms >= 20 * replies);
        expect_stored(*state, replies);
    }
}

static void slow_close_delays_only_the_close(void **state)
{
    int fd = bed_connect(*state, 0);
    uint32_t id = bed_fault(*state, 0, "slow-close delay_ms=" BED_HOUR);
    bed_ask(fd, "mn\r\nquit\r\n", "MN\r\n");
    bed_expect_silence(*state, fd);
    assert_ok(mcl_cluster_remove_fault(*state, id, NULL));
    bed_expect_close(fd);

    fd = bed_connect(*state, 0);
    bed_fault(*state, 0, "slow-close delay_ms=30 direction=requests");
    int64_t start_ms = mcl_monotonic_ms();
    shutdown(fd, SHUT_WR);
    bed_expect_close(fd);
    assert_true(mcl_monotonic_ms() - start_ms >= 30);
}

static void cut_leaves_half_a_request_or_reply(void **state)
{
    int fd = bed_connect(*state, 0);
    bed_fault(*state, 0, "cut bytes=14 direction=requests count=1");
    bed_send(fd, SET);
    bed_expect_close(fd);
    expect_stored(*state, false);
    assert_ok(mcl_cluster_clear_faults(*state, MCL_EVERY_NODE, NULL));

    bed_fault(*state, 0, "cut bytes=22");
    fd = bed_connect(*state, 0);
    bed_ask(fd, SET, "STORED\r\n");
    bed_ask(fd, "get k\r\n", "VALUE k 0 2\r\nv");
    bed_expect_close(fd);
}

static void abandoned_connections_do_not_pile_up(void **state)
{
    bed_fault(*state, 0, "blackhole");
    int fd = bed_connect(*state, 0);
    bed_send(fd, SET);
    assert_int_equal(bed_node(*state, 0).connections, 1);
    close(fd);
    assert_int_equal(bed_node(*state, 0).connections, 0);
}

/* Which of 64 connections a fault strikes, as a mask. */
static uint64_t victims(mcl_cluster *cluster, const char *choice)
{
    uint64_t mask = 0;
    bed_fault(cluster, MCL_EVERY_NODE, "cut bytes=0 %s", choice);
    for (uint32_t i = 0; i < 64; i++) {
        char byte;
        int fd = bed_connect(cluster, i % 3);
        bed_send(fd, "mn\r\n");
        mask |= (uint64_t)(recv(fd, &byte, 1, 0) == 0) << i;
        close(fd);
    }
    assert_ok(mcl_cluster_reset(cluster, NULL));
    return mask;
}

static void the_seed_chooses_the_victims(void **state)
{
    mcl_cluster *same = bed_start((mcl_cluster_options){0});
    mcl_cluster *other = bed_start((mcl_cluster_options){.seed = 1});
    uint64_t mask = victims(*state, "probability=0.25");
    assert_in_range(__builtin_popcountll(mask), 6, 28);
    assert_int_equal(victims(*state, "probability=0.25"), mask);
    assert_int_equal(victims(same, "probability=0.25"), mask);
    assert_int_not_equal(victims(other, "probability=0.25"), mask);
    assert_int_equal(victims(*state, "skip=2 count=3"), 4 | 8 | 16);
    mcl_cluster_stop(same);
    mcl_cluster_stop(other);
}

static void garble_changes_one_byte(void **state)
{
    int fd = bed_connect(*state, 0);
    bed_fault(*state, 0, "slice bytes=3");
    bed_fault(*state, 0, "garble bytes=9");
    bed_ask(fd, SET, "STORED\r\n");
    bed_ask(fd, "get k\r\n", "V\xbeLUE k 0 2\r\nv1\r\nEND\r\n");
    bed_ask(fd, "get k\r\n", HIT);
    close(fd);
}

/* On a pipe, whose time is an input, the delay can be checked from above too. */
static void latency_is_exact_for_a_steady_stream(void **state)
{
    (void)state;
    mcl_fault fault = {.size = sizeof fault, .kind = MCL_FAULT_LATENCY, .delay_ms = 1000};
    mcl_pipe pipe = {0};
    assert_true(mcl_pipe_add_fault(&pipe, &fault, 1));
    for (int64_t now_ms = 1; now_ms <= 5000; now_ms++) {
        mcl_pipe_send(&pipe, MCL_LITERAL("x"));
        mcl_pipe_step(&pipe, now_ms * MCL_NS_PER_MS);
        assert_int_equal(pipe.arrived, MCL_MAX(now_ms - 1000, 0));
        mcl_pipe_take(&pipe, mcl_pipe_peek(&pipe).size);
    }
    mcl_pipe_free(&pipe);
}

#define on_both(test) bed_test(test), bed_upstream_test(test)

int main(void)
{
    const struct CMUnitTest tests[] = {
        on_both(large_values_and_half_closes_pass_unharmed),
        on_both(latency_adds_up),
        on_both(latency_has_a_direction_and_ends_when_removed),
        on_both(jitter_keeps_the_order),
        on_both(bandwidth_is_limited),
        on_both(slices_come_one_by_one),
        on_both(stacked_faults_deliver_every_byte),
        on_both(timeout_closes_after_a_silence),
        on_both(timeout_without_a_delay_never_closes),
        on_both(reset_strikes_before_or_after_the_command),
        on_both(slow_close_delays_only_the_close),
        on_both(cut_leaves_half_a_request_or_reply),
        on_both(garble_changes_one_byte),
        cmocka_unit_test(latency_is_exact_for_a_steady_stream),
        bed_test(abandoned_connections_do_not_pile_up),
        bed_test(the_seed_chooses_the_victims),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
