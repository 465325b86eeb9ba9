/* Each command fault as a client sees it. */
#include <stdio.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common/monotonic.h"
#include "tests/unit/harness/bed.h"

#define SET(key) "set " key " 0 0 1\r\n1\r\n"
#define VALUE(key) "VALUE " key " 0 1\r\n1\r\n"
#define ERROR "SERVER_ERROR injected fault\r\n"

static bool keep_last(void *out, const mcl_fault_info *fault)
{
    snprintf(out, 200, "%u on %u: %s, %u%s", fault->id, fault->node, fault->description,
             (unsigned)fault->strikes, fault->spent ? " spent" : "");
    return true;
}

static void the_next_two_sets_of_users_fail(void **state)
{
    int fd = bed_connect(*state, 1);
    uint32_t id = bed_fault(*state, 1, "error command=set key=user:* count=2");
    bed_ask(fd, SET("cart:1") "get user:1\r\n" SET("user:1") SET("user:2") SET("user:3"),
            "STORED\r\nEND\r\n" ERROR ERROR "STORED\r\n");
    assert_int_equal(bed_holders(*state, "user:1") | bed_holders(*state, "user:2"), 0);
    close(fd);

    char listed[200] = "";
    assert_ok(mcl_cluster_visit_faults(*state, keep_last, listed, NULL));
    assert_string_equal(listed, "1 on 1: error command=set key=user:* count=2, 2 spent");
    assert_ok(mcl_cluster_remove_fault(*state, id, NULL));
    assert_status(mcl_cluster_remove_fault(*state, id, NULL), MCL_MISS);
}

static void an_error_swallows_a_large_value_and_strikes_once(void **state)
{
    int fd = bed_connect(*state, 0);
    bed_fault(*state, 0, "error command=set skip=1 count=1");
    bed_set_large(fd, "a", 500000);
    bed_set_large(fd, "b", 500000);
    bed_set_large(fd, "c", 500000);
    bed_ask(fd, "mg a\r\nmg b\r\nmg c\r\n", "HD\r\nEN\r\nHD\r\n");
    close(fd);
}

static void every_protocol_gets_the_error(void **state)
{
    bed_fault(*state, MCL_EVERY_NODE, "error message=busy");
    int fd = bed_connect(*state, 0);
    bed_ask(fd, "mg k v\r\nflush_all\r\nmn\r\n",
            "SERVER_ERROR busy\r\nSERVER_ERROR busy\r\nMN\r\n");
    close(fd);

    const char get[25] = {'\x80', 0, 0, 1, [11] = 1, [24] = 'k'};
    char header[24];
    fd = bed_connect(*state, 2);
    assert_int_equal(send(fd, get, sizeof get, 0), sizeof get);
    bed_receive(fd, header, sizeof header);
    assert_true((unsigned char)header[7] >= 0x80);
    close(fd);
}

static void a_miss_hides_single_keys_and_harms_none(void **state)
{
    int fd = bed_connect(*state, 0);
    bed_ask(fd, SET("a") SET("b") SET("c"), "STORED\r\nSTORED\r\nSTORED\r\n");
    bed_fault(*state, 0, "miss key=b");
    bed_ask(fd, "get a b c\r\n", VALUE("a") VALUE("c") "END\r\n");
    bed_ask(fd, "delete b\r\nincr b 1\r\n" SET("b"), "NOT_FOUND\r\nNOT_FOUND\r\nNOT_STORED\r\n");
    assert_ok(mcl_cluster_clear_faults(*state, 0, NULL));
    bed_ask(fd, "get b\r\n", VALUE("b") "END\r\n");
    close(fd);
}

static void a_delay_lets_another_client_overtake(void **state)
{
    int slow = bed_connect(*state, 0), fast = bed_connect(*state, 0);
    uint32_t id = bed_fault(*state, 0, "delay command=add count=1 delay_ms=" BED_HOUR);
    bed_ask(slow, "get k\r\nadd k 0 0 1\r\n2\r\nget k\r\n", "END\r\n");
    bed_expect_silence(*state, slow);
    bed_ask(fast, "add k 0 0 1\r\n1\r\n", "STORED\r\n");
    assert_ok(mcl_cluster_remove_fault(*state, id, NULL));
    bed_expect(slow, "NOT_STORED\r\n" VALUE("k") "END\r\n");

    bed_fault(*state, 0, "delay delay_ms=25 jitter_ms=5");
    int64_t start_ms = mcl_monotonic_ms();
    bed_ask(fast, "get k k\r\n", VALUE("k") VALUE("k") "END\r\n");
    assert_true(mcl_monotonic_ms() - start_ms >= 40);
    close(slow);
    close(fast);
}

static void a_delayed_command_runs_after_its_client_has_gone(void **state)
{
    int fd = bed_connect(*state, 0);
    bed_fault(*state, 0, "delay delay_ms=" BED_HOUR);
    bed_send(fd, SET("k"));
    close(fd);
    assert_int_equal(bed_holders(*state, "k"), 0);
    assert_ok(mcl_cluster_clear_faults(*state, 0, NULL));
    assert_int_equal(bed_holders(*state, "k"), 1);
}

static void a_lost_reply_is_applied_once(void **state)
{
    int fd = bed_connect(*state, 0);
    bed_fault(*state, 0, "lose-reply command=incr count=1");
    bed_ask(fd, SET("n") "incr n 1\r\nincr n 1\r\n", "STORED\r\n");
    bed_expect_close(fd);

    fd = bed_connect(*state, 0);
    bed_ask(fd, "incr n 10\r\n", "12\r\n");
    bed_fault(*state, 0, "lose-reply delay_ms=" BED_HOUR);
    bed_send(fd, "delete n\r\n");
    bed_expect_silence(*state, fd);
    assert_int_equal(bed_holders(*state, "n"), 0);
    close(fd);
    assert_int_equal(bed_node(*state, 0).connections, 0);
}

static uint64_t misses(mcl_cluster *cluster)
{
    int fd = bed_connect(cluster, 0);
    bed_ask(fd, SET("k"), "STORED\r\n");
    bed_fault(cluster, 0, "miss probability=0.5");
    uint64_t mask = 0;
    for (int i = 0; i < 64; i++) {
        char reply[4];
        bed_send(fd, "mg k\r\n");
        bed_receive(fd, reply, sizeof reply);
        mask |= (uint64_t)(reply[0] == 'E') << i;
    }
    close(fd);
    return mask;
}

static void the_seed_chooses_the_commands(void **state)
{
    uint64_t mask = misses(*state);
    assert_in_range(__builtin_popcountll(mask), 20, 44);
    assert_ok(mcl_cluster_reset(*state, NULL));
    assert_int_equal(misses(*state), mask);
}

static void faults_outlast_a_restart_and_the_oldest_wins(void **state)
{
    bed_fault(*state, MCL_EVERY_NODE, "error count=2");
    bed_fault(*state, 0, "miss");
    bed_act(*state, 0, MCL_ACTION_RESTART);
    assert_ok(mcl_cluster_add_node(*state, NULL, NULL));
    int added = bed_connect(*state, 3), restarted = bed_connect(*state, 0);
    bed_ask(added, SET("k"), ERROR);
    bed_ask(restarted, SET("k") SET("k"), ERROR "NOT_STORED\r\n");
    close(added);
    close(restarted);
}

static void the_number_of_faults_is_limited(void **state)
{
    mcl_fault fault = {.size = sizeof fault, .kind = MCL_FAULT_MISS};
    for (int i = 0; i < MCL_FAULTS_MAX; i++)
        assert_ok(mcl_cluster_add_fault(*state, 0, &fault, NULL, NULL));
    assert_status(mcl_cluster_add_fault(*state, 0, &fault, NULL, NULL), MCL_TOO_LARGE);
    assert_ok(mcl_cluster_remove_fault(*state, 7, NULL));
    assert_ok(mcl_cluster_add_fault(*state, 0, &fault, NULL, NULL));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        bed_test(the_next_two_sets_of_users_fail),
        bed_test(an_error_swallows_a_large_value_and_strikes_once),
        bed_test(every_protocol_gets_the_error),
        bed_test(a_miss_hides_single_keys_and_harms_none),
        bed_test(a_delay_lets_another_client_overtake),
        bed_test(a_delayed_command_runs_after_its_client_has_gone),
        bed_test(a_lost_reply_is_applied_once),
        bed_test(the_seed_chooses_the_commands),
        bed_test(faults_outlast_a_restart_and_the_oldest_wins),
        bed_test(the_number_of_faults_is_limited),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
