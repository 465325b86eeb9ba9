#include "tests/unit/harness/bed.h"

#include <arpa/inet.h>
#include <dirent.h>
#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/buffer.h"
#include "common/monotonic.h"

static pid_t memcached;

mcl_cluster *bed_start(mcl_cluster_options options)
{
    options.size = sizeof options;
    mcl_cluster *cluster;
    mcl_error error;
    if (mcl_cluster_start(&options, &cluster, &error) != MCL_OK)
        fail_msg("%s", error.message);
    return cluster;
}

int bed_set_up(void **state)
{
    *state = bed_start((mcl_cluster_options){.frozen = true});
    return 0;
}

/* memcached picks a free port, and puts it in a file once it listens. */
static unsigned long start_memcached(void)
{
    char folder[] = "/tmp/mclab-test-XXXXXX", path[64], variable[96], line[64];
    assert_non_null(mkdtemp(folder));
    snprintf(path, sizeof path, "%s/port", folder);
    snprintf(variable, sizeof variable, "MEMCACHED_PORT_FILENAME=%s", path);
    const char *words[] = {"memcached", "-l127.0.0.1", "-p-1", "-U0", "-t1", "-uroot", NULL};
    char *environment[] = {variable, NULL};
    if (posix_spawnp(&memcached, words[0], NULL, NULL, (char **)words, environment) != 0)
        fail_msg("memcached is not installed; ./dev test installs it");

    FILE *file;
    int64_t deadline_ms = mcl_monotonic_ms() + BED_DEADLINE_MS;
    while (!(file = fopen(path, "re"))) {
        assert_true(mcl_monotonic_ms() < deadline_ms);
        poll(NULL, 0, 2);
    }
    assert_non_null(fgets(line, sizeof line, file));
    fclose(file);
    unlink(path);
    rmdir(folder);
    return strtoul(line + strcspn(line, "0123456789"), NULL, 10);
}

int bed_set_up_upstream(void **state)
{
    char upstream[32];
    snprintf(upstream, sizeof upstream, " localhost:%lu ", start_memcached());
    *state = bed_start((mcl_cluster_options){.upstream = upstream});
    return 0;
}

void bed_kill_upstream(void)
{
    if (memcached) {
        kill(memcached, SIGKILL);
        waitpid(memcached, NULL, 0);
    }
    memcached = 0;
}

int bed_tear_down(void **state)
{
    mcl_status verified = mcl_cluster_verify(*state, NULL);
    mcl_cluster_stop(*state);
    bed_kill_upstream();
    return verified == MCL_CORRUPT;
}

mcl_node_info bed_node(mcl_cluster *cluster, uint32_t node)
{
    mcl_node_info info = {.size = sizeof info};
    assert_ok(mcl_cluster_get_node(cluster, node, &info, NULL));
    return info;
}

void bed_act(mcl_cluster *cluster, uint32_t node, mcl_action action)
{
    mcl_error error;
    if (mcl_cluster_act(cluster, node, action, &error) != MCL_OK)
        fail_msg("%s", error.message);
}

uint32_t bed_fault(mcl_cluster *cluster, uint32_t node, const char *format, ...)
{
    char text[256], *rest = text;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);

    mcl_fault fault = {.size = sizeof fault};
    mcl_error error;
    mcl_status status = mcl_fault_kind_parse(strsep(&rest, " "), &fault.kind, &error);
    while (status == MCL_OK && rest) {
        const char *name = strsep(&rest, "=");
        status = mcl_fault_set(&fault, name, strsep(&rest, " "), &error);
    }
    uint32_t id = 0;
    if (status != MCL_OK || mcl_cluster_add_fault(cluster, node, &fault, &id, &error) != MCL_OK)
        fail_msg("%s", error.message);
    return id;
}

uint32_t bed_holders(mcl_cluster *cluster, const char *key)
{
    uint32_t nodes[32], mask = 0;
    size_t count;
    assert_ok(mcl_cluster_holders(cluster, key, strlen(key), nodes, 32, &count, NULL));
    for (size_t i = 0; i < count; i++)
        mask |= 1u << nodes[i];
    return mask;
}

static void set_timeout(int fd, int option, int timeout_ms)
{
    struct timeval time = {timeout_ms / 1000, timeout_ms % 1000 * 1000};
    assert_int_equal(setsockopt(fd, SOL_SOCKET, option, &time, sizeof time), 0);
}

int bed_dial(uint16_t port, const char *source, int timeout_ms)
{
    int fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    assert_true(fd >= 0);
    set_timeout(fd, SO_SNDTIMEO, timeout_ms);
    set_timeout(fd, SO_RCVTIMEO, BED_DEADLINE_MS);
    struct sockaddr_in address = {.sin_family = AF_INET};
    if (source) {
        assert_int_equal(inet_pton(AF_INET, source, &address.sin_addr), 1);
        assert_int_equal(bind(fd, (struct sockaddr *)&address, sizeof address), 0);
    }
    address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    address.sin_port = htons(port);
    if (connect(fd, (struct sockaddr *)&address, sizeof address) == 0)
        return fd;
    int cause = errno;
    close(fd);
    errno = cause;
    return -1;
}

int bed_connect(mcl_cluster *cluster, uint32_t node)
{
    int fd = bed_dial(bed_node(cluster, node).port, NULL, BED_DEADLINE_MS);
    assert_true(fd >= 0);
    mcl_cluster_history(cluster);
    return fd;
}

static void send_bytes(int fd, mcl_bytes bytes)
{
    assert_int_equal(send(fd, bytes.data, bytes.size, MSG_NOSIGNAL), bytes.size);
}

void bed_send(int fd, const char *text)
{
    send_bytes(fd, mcl_bytes_of(text));
}

void bed_receive(int fd, char *data, size_t size)
{
    assert_int_equal(recv(fd, data, size, MSG_WAITALL), size);
}

static void expect_bytes(int fd, mcl_bytes expected)
{
    char part[4096];
    while (expected.size) {
        ssize_t size = recv(fd, part, MCL_MIN(sizeof part, expected.size), 0);
        if (size <= 0)
            fail_msg("the reply ended before \"%.40s\": %s", expected.data,
                     size ? strerror(errno) : "closed");
        unit_assert_bytes((mcl_bytes){part, (size_t)size}, (mcl_bytes){expected.data, (size_t)size},
                          __FILE__, __LINE__);
        expected = mcl_bytes_skip(expected, (size_t)size);
    }
}

void bed_expect(int fd, const char *text)
{
    expect_bytes(fd, mcl_bytes_of(text));
}

void bed_ask(int fd, const char *request, const char *reply)
{
    bed_send(fd, request);
    bed_expect(fd, reply);
}

static void append_large(mcl_buffer *out, size_t size)
{
    for (size_t i = 0; i < size; i++)
        mcl_buffer_append(out, (mcl_bytes){&"abcdefghijklmnopqrstuvw"[(i + i / 4099) % 23], 1});
    mcl_buffer_printf(out, "\r\n");
}

void bed_set_large(int fd, const char *key, size_t size)
{
    mcl_buffer request = {0};
    mcl_buffer_printf(&request, "set %s 0 0 %zu noreply\r\n", key, size);
    append_large(&request, size);
    send_bytes(fd, mcl_buffer_bytes(&request));
    mcl_buffer_free(&request);
}

void bed_expect_large(int fd, const char *key, size_t size)
{
    mcl_buffer reply = {0};
    mcl_buffer_printf(&reply, "VALUE %s 0 %zu\r\n", key, size);
    append_large(&reply, size);
    mcl_buffer_printf(&reply, "END\r\n");
    expect_bytes(fd, mcl_buffer_bytes(&reply));
    mcl_buffer_free(&reply);
}

void bed_expect_silence(mcl_cluster *cluster, int fd)
{
    /* Settling cannot wait for an upstream server, so that gets a moment to answer. */
    struct pollfd watched = {.fd = fd, .events = POLLIN};
    assert_int_equal(poll(&watched, 1, bed_node(cluster, 0).upstream[0] ? 30 : 0), 0);
}

void bed_expect_close(int fd)
{
    char byte;
    assert_int_equal(recv(fd, &byte, 1, 0), 0);
    close(fd);
}

void bed_expect_reset(int fd)
{
    char byte;
    assert_int_equal(recv(fd, &byte, 1, 0), -1);
    assert_int_equal(errno, ECONNRESET);
    close(fd);
}

void bed_expect_refusal(uint16_t port)
{
    assert_int_equal(bed_dial(port, NULL, BED_DEADLINE_MS), -1);
    assert_int_equal(errno, ECONNREFUSED);
}

size_t bed_count_entries(const char *folder)
{
    size_t count = 0;
    DIR *listing = opendir(folder);
    while (listing && readdir(listing))
        count++;
    assert_true(listing && closedir(listing) == 0);
    return count;
}

bed_usage bed_memory(void)
{
    char line[128] = "", *rest;
    FILE *file = fopen("/proc/self/statm", "re");
    assert_true(file && fgets(line, sizeof line, file) && fclose(file) == 0);
    size_t page = (size_t)getpagesize(), mapped = strtoul(line, &rest, 10) * page;
    return (bed_usage){mapped, strtoul(rest, NULL, 10) * page};
}
