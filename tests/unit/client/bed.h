/* A test bed: a client in front of an in-process cluster. Both clocks are frozen, and upkeep is
 * manual unless a test asks otherwise, so nothing happens that the test did not cause. */
#ifndef MCL_TESTS_CLIENT_BED_H
#define MCL_TESTS_CLIENT_BED_H

#include <mclab/client_nodes.h>
#include <mclab/cluster.h>

#include "tests/unit/unit.h"

enum {
    BED_NODES_MAX = 8,
    BED_PATIENT_MS = 30 * 1000, /* a timeout that a loaded machine does not reach */
    BED_HASTY_MS = 150          /* for tests that wait for one */
};

typedef struct client_bed {
    mcl_cluster *cluster;
    mcl_clock *clock;
    mcl_client *client;
    uint32_t node_count;
    char address[BED_NODES_MAX][64];
    char servers[BED_NODES_MAX * 80]; /* aliased, so placement does not depend on the ports */
} client_bed;

/* A cmocka test whose state is a bed of three nodes, with no client yet. */
#define bed_test(name) cmocka_unit_test_setup_teardown(name, bed_set_up, bed_tear_down)
int bed_set_up(void **state);
int bed_tear_down(void **state);

void bed_start(client_bed *bed, uint32_t node_count);
void bed_stop(client_bed *bed);

/* Fills in the size, and what is zero of: servers, clock and timeouts. */
mcl_client_options bed_options(const client_bed *bed, mcl_client_options options);

/* Replaces bed->client with one that has manual upkeep, and returns it. */
mcl_client *bed_connect(client_bed *bed, mcl_client_options options);

/* Empties the cluster, ends its faults, and connects afresh. */
mcl_client *bed_restart(client_bed *bed, mcl_client_options options);

void bed_act(const client_bed *bed, uint32_t node, mcl_action action);
uint32_t bed_add_fault(const client_bed *bed, uint32_t node, mcl_fault fault);
void bed_clear_faults(const client_bed *bed);

/* Heals the node, and has the client probe; other nodes may stay down. */
void bed_heal(const client_bed *bed, uint32_t node);

/* Moves the client's clock and the cluster's. */
void bed_advance(const client_bed *bed, int64_t delta_ms);

/* The node that the client would ask now, and the key's own. */
uint32_t bed_where(const client_bed *bed, const char *key);
uint32_t bed_home(const client_bed *bed, const char *key);

typedef struct bed_key {
    char text[32];
} bed_key;

/* A key that starts with `prefix` and whose home is `node`. */
bed_key bed_key_on(const client_bed *bed, uint32_t node, const char *prefix);

/* A bit for each node that holds the key. */
uint32_t bed_holders(const client_bed *bed, const char *key);

/* The client's view of a node, without its strings; and the cluster's. */
mcl_node_status bed_status(const client_bed *bed, uint32_t node);
mcl_node_info bed_info(const client_bed *bed, uint32_t node);

/* Polls until condition(context) holds, and fails the test if that takes too long. */
void bed_wait_until(bool (*condition)(void *context), void *context);

mcl_status bed_set(mcl_client *client, const char *key, const char *value);

/* `expected` NULL means a miss. */
#define assert_get(client, key, expected) bed_assert_get(client, key, expected, __FILE__, __LINE__)
void bed_assert_get(mcl_client *client, const char *key, const char *expected, const char *file,
                    int line);

/* The token of a gets that must hit. */
mcl_cas_token bed_token(mcl_client *client, const char *key);

#define assert_mentions(error, words) assert_non_null(strstr((error).message, words))

#endif
