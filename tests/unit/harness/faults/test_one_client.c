/* Faults aimed at one process or one source address, while others use the same node address. */
#include <arpa/inet.h>
#include <errno.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/os/port.h"
#include "tests/unit/harness/bed.h"

/* Another process. For each byte on `orders` it pings the node, and answers 'y' or 'n'. It keeps
 * its connection for as long as that works. */
typedef struct neighbour {
    pid_t pid;
    int orders;
} neighbour;

static void obey(int orders, uint16_t port)
{
    char byte, reply[4];
    int fd = -1;
    while (read(orders, &byte, 1) == 1) {
        if (fd < 0)
            fd = bed_dial(port, NULL, BED_DEADLINE_MS);
        bool answered =
            send(fd, "mn\r\n", 4, MSG_NOSIGNAL) == 4 && recv(fd, reply, 4, MSG_WAITALL) == 4;
        if (!answered) {
            close(fd);
            fd = -1;
        }
        send(orders, answered ? "y" : "n", 1, MSG_NOSIGNAL);
    }
    _exit(0);
}

static neighbour start_neighbour(uint16_t port)
{
    int ends[2];
    assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM, 0, ends), 0);
    pid_t pid = fork();
    close(ends[pid == 0 ? 0 : 1]);
    if (pid == 0)
        obey(ends[1], port);
    return (neighbour){pid, ends[0]};
}

static bool owners_are_known(void)
{
    return mcl_os_uses_linux_calls && !unit_is_emulated();
}

static void one_process_is_cut_off(void **state)
{
    skip_unless(owners_are_known(), "sock_diag");
    neighbour other = start_neighbour(bed_node(*state, 0).port);
    int ours = bed_connect(*state, 0);
    bed_ask(other.orders, "?", "y");

    bed_fault(*state, 0, "partition pid=%d", other.pid);
    bed_ask(other.orders, "???", "nnn");
    bed_ask(ours, "mn\r\n", "MN\r\n");
    bed_act(*state, 0, MCL_ACTION_HEAL);
    bed_ask(other.orders, "?", "y");

    bed_fault(*state, 0, "partition pid=%d", getpid());
    bed_expect_reset(ours);
    bed_ask(other.orders, "?", "y");
    close(other.orders);
    waitpid(other.pid, NULL, 0);
}

/* Java connects to IPv4 addresses in this way. */
static void a_process_is_known_through_an_ipv6_socket(void **state)
{
    skip_unless(owners_are_known(), "sock_diag");
    bed_fault(*state, 0, "error pid=%d", getpid());
    struct sockaddr_in6 address = {.sin6_family = AF_INET6,
                                   .sin6_port = htons(bed_node(*state, 0).port)};
    inet_pton(AF_INET6, "::ffff:127.0.0.1", &address.sin6_addr);
    int fd = socket(AF_INET6, SOCK_STREAM, 0);
    assert_int_equal(connect(fd, (struct sockaddr *)&address, sizeof address), 0);
    bed_ask(fd, "get k\r\n", "SERVER_ERROR injected fault\r\n");
    close(fd);
}

static void one_address_falls_into_a_black_hole(void **state)
{
    uint16_t port = bed_node(*state, 0).port;
    bed_fault(*state, MCL_EVERY_NODE, "blackhole source=127.0.0.2");
    int cut = bed_dial(port, "127.0.0.2", BED_DEADLINE_MS);
    int spared = bed_dial(port, "127.0.0.3", BED_DEADLINE_MS);
    bed_send(cut, "set k 0 0 1\r\n1\r\n");
    bed_expect_silence(*state, cut);
    bed_ask(spared, "get k\r\n", "END\r\n");
    bed_act(*state, MCL_EVERY_NODE, MCL_ACTION_HEAL);
    bed_expect_reset(cut);
    close(spared);
}

static void one_connection_is_picked_by_its_port(void **state)
{
    int cut = bed_connect(*state, 0), spared = bed_connect(*state, 0);
    struct sockaddr_in address = {0};
    socklen_t size = sizeof address;
    assert_int_equal(getsockname(cut, (struct sockaddr *)&address, &size), 0);
    bed_fault(*state, 0, "partition source=127.0.0.1:%u", ntohs(address.sin_port));
    bed_expect_reset(cut);
    bed_ask(spared, "mn\r\n", "MN\r\n");
    close(spared);
}

static void a_pid_is_refused_where_owners_are_not_known(void **state)
{
    mcl_fault fault = {
        .size = sizeof fault, .kind = MCL_FAULT_PARTITION, .pid = (uint32_t)getpid()};
    mcl_error error;
    assert_status(mcl_cluster_add_fault(*state, 0, &fault, NULL, &error),
                  owners_are_known() ? MCL_OK : MCL_UNSUPPORTED);
    if (!owners_are_known())
        assert_mentions(error, "use source, not pid");
}

static void a_process_that_does_not_exist_is_refused(void **state)
{
    skip_unless(mcl_os_uses_linux_calls, "/proc");
    mcl_fault fault = {.size = sizeof fault, .kind = MCL_FAULT_PARTITION, .pid = INT32_MAX};
    mcl_error error;
    assert_status(mcl_cluster_add_fault(*state, 0, &fault, NULL, &error), MCL_INVALID);
    assert_string_equal(error.message, "cannot see process 2147483647: no such process");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        bed_test(one_process_is_cut_off),
        bed_upstream_test(one_process_is_cut_off),
        bed_test(a_process_is_known_through_an_ipv6_socket),
        bed_test(one_address_falls_into_a_black_hole),
        bed_upstream_test(one_address_falls_into_a_black_hole),
        bed_test(one_connection_is_picked_by_its_port),
        bed_test(a_pid_is_refused_where_owners_are_not_known),
        bed_test(a_process_that_does_not_exist_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
