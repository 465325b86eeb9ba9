/* A client in front of an in-process cluster. Both clocks are frozen, and upkeep is manual unless
 * a test asks otherwise, so nothing happens that the test did not cause. */
#ifndef MCL_TESTS_CLIENT_RIG_H
#define MCL_TESTS_CLIENT_RIG_H

#include <mclab/client_nodes.h>
#include <mclab/cluster.h>

#include "tests/unit/unit.h"

enum {
    RIG_NODES_MAX = 8,
    RIG_PATIENT_MS = 30 * 1000, /* a timeout that a loaded machine does not reach */
    RIG_HASTY_MS = 150          /* for tests that wait for one */
};

typedef struct client_rig {
    mcl_cluster *cluster;
    mcl_clock *clock;
    mcl_client *client;
    uint32_t node_count;
    char address[RIG_NODES_MAX][64];
    char servers[RIG_NODES_MAX * 80]; /* aliased, so placement does not depend on the ports */
} client_rig;

/* A cmocka test whose state is a rig of three nodes, with no client yet. */
#define rig_test(name) cmocka_unit_test_setup_teardown(name, rig_set_up, rig_tear_down)
int rig_set_up(void **state);
int rig_tear_down(void **state);

void rig_start(client_rig *rig, uint32_t node_count);
void rig_stop(client_rig *rig);

/* Fills in the size, and what is zero of: servers, clock and timeouts. */
mcl_client_options rig_options(const client_rig *rig, mcl_client_options options);

/* Replaces rig->client with one that has manual upkeep, and returns it. */
mcl_client *rig_connect(client_rig *rig, mcl_client_options options);

/* Empties the cluster, ends its faults, and connects afresh. */
mcl_client *rig_restart(client_rig *rig, mcl_client_options options);

void rig_act(const client_rig *rig, uint32_t node, mcl_action action);
uint32_t rig_add_fault(const client_rig *rig, uint32_t node, mcl_fault fault);
void rig_clear_faults(const client_rig *rig);

/* Heals the node, and has the client probe; other nodes may stay down. */
void rig_heal(const client_rig *rig, uint32_t node);

/* Moves the client's clock and the cluster's. */
void rig_advance(const client_rig *rig, int64_t delta_ms);

/* The node that the client would ask now, and the key's own. */
uint32_t rig_where(const client_rig *rig, const char *key);
uint32_t rig_home(const client_rig *rig, const char *key);

typedef struct rig_key {
    char text[32];
} rig_key;

/* A key that starts with `prefix` and whose home is `node`. */
rig_key rig_key_on(const client_rig *rig, uint32_t node, const char *prefix);

/* A bit for each node that holds the key. */
uint32_t rig_holders(const client_rig *rig, const char *key);

/* The client's view of a node, without its strings; and the cluster's. */
mcl_node_status rig_status(const client_rig *rig, uint32_t node);
mcl_node_info rig_info(const client_rig *rig, uint32_t node);

/* Polls until condition(context) holds, and fails the test if that takes too long. */
void rig_wait_until(bool (*condition)(void *context), void *context);

mcl_status rig_set(mcl_client *client, const char *key, const char *value);

/* `expected` NULL means a miss. */
#define assert_get(client, key, expected) rig_assert_get(client, key, expected, __FILE__, __LINE__)
void rig_assert_get(mcl_client *client, const char *key, const char *expected, const char *file,
                    int line);

/* The token of a gets that must hit. */
mcl_cas_token rig_token(mcl_client *client, const char *key);

#define assert_mentions(error, words) assert_non_null(strstr((error).message, words))

#endif
