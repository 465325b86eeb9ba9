/* A test bed: a cluster, and raw blocking sockets to its nodes. Whatever goes wrong fails the
 * test, and so does a read that waits for BED_DEADLINE_MS. */
#ifndef MCL_TESTS_HARNESS_BED_H
#define MCL_TESTS_HARNESS_BED_H

#include <mclab/cluster.h>

#include "tests/unit/unit.h"

enum {
    BED_DEADLINE_MS = 30000
};

/* A delay that only ends when its fault is removed. */
#define BED_HOUR "3600000"

/* `size` is filled in. */
mcl_cluster *bed_start(mcl_cluster_options options);

/* cmocka fixtures whose state is a cluster: three frozen nodes, or a link to a real memcached. */
int bed_set_up(void **state);
int bed_set_up_upstream(void **state);
int bed_tear_down(void **state);
#define bed_test(name) cmocka_unit_test_setup_teardown(name, bed_set_up, bed_tear_down)
#define bed_upstream_test(test)                                                                    \
    {                                                                                              \
        .name = #test " (memcached)", .test_func = (test), .setup_func = bed_set_up_upstream,      \
        .teardown_func = bed_tear_down                                                             \
    }

/* Kills the memcached of bed_set_up_upstream() early. */
void bed_kill_upstream(void);

mcl_node_info bed_node(mcl_cluster *cluster, uint32_t node);
void bed_act(mcl_cluster *cluster, uint32_t node, mcl_action action);

/* Adds a fault such as "latency delay_ms=50", and returns its number. */
__attribute__((format(printf, 3, 4))) uint32_t bed_fault(mcl_cluster *cluster, uint32_t node,
                                                         const char *format, ...);

/* The nodes that hold a key, as a mask. */
uint32_t bed_holders(mcl_cluster *cluster, const char *key);

/* Connects from `source`, a loopback address or NULL. Returns -1 with errno set on failure. */
int bed_dial(uint16_t port, const char *source, int timeout_ms);

/* Connects, and makes sure that the link has accepted the connection. */
int bed_connect(mcl_cluster *cluster, uint32_t node);

void bed_send(int fd, const char *text);
void bed_receive(int fd, char *data, size_t size);
void bed_expect(int fd, const char *text);
void bed_ask(int fd, const char *request, const char *reply);

/* A set of `size` bytes that follow a pattern, and the reply to its get. */
void bed_set_large(int fd, const char *key, size_t size);
void bed_expect_large(int fd, const char *key, size_t size);

/* Nothing has come, although the cluster has served all that was sent. */
void bed_expect_silence(mcl_cluster *cluster, int fd);

/* Both close `fd`. */
void bed_expect_close(int fd);
void bed_expect_reset(int fd);

void bed_expect_refusal(uint16_t port);

/* How many entries a folder such as /proc/self/fd has. */
size_t bed_count_entries(const char *folder);

/* This process's memory, in bytes. */
typedef struct bed_usage {
    size_t mapped, resident;
} bed_usage;

bed_usage bed_memory(void);

/* A sanitizer has an allocator of its own, which grows, and it looks for leaks itself. */
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define BED_SANITIZED true
#else
#define BED_SANITIZED false
#endif

#endif
