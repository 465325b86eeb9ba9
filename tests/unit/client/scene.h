/* A scene: a client in front of an in-process cluster. Both clocks are frozen, and upkeep is
 * manual unless a test asks otherwise, so nothing happens that the test did not cause. */
#ifndef MCL_TESTS_CLIENT_SCENE_H
#define MCL_TESTS_CLIENT_SCENE_H

#include <mclab/client_nodes.h>
#include <mclab/cluster.h>

#include "tests/unit/unit.h"

enum {
    SCENE_NODES_MAX = 8,
    SCENE_PATIENT_MS = 30 * 1000, /* a timeout that a loaded machine does not reach */
    SCENE_HASTY_MS = 150          /* for tests that wait for one */
};

typedef struct client_scene {
    mcl_cluster *cluster;
    mcl_clock *clock;
    mcl_client *client;
    uint32_t node_count;
    char address[SCENE_NODES_MAX][64];
    char servers[SCENE_NODES_MAX * 80]; /* aliased, so placement does not depend on the ports */
} client_scene;

/* A cmocka test whose state is a scene of three nodes, with no client yet. */
#define scene_test(name) cmocka_unit_test_setup_teardown(name, scene_set_up, scene_tear_down)
int scene_set_up(void **state);
int scene_tear_down(void **state);

void scene_start(client_scene *scene, uint32_t node_count);
void scene_stop(client_scene *scene);

/* Fills in the size, and what is zero of: servers, clock and timeouts. */
mcl_client_options scene_options(const client_scene *scene, mcl_client_options options);

/* Replaces scene->client with one that has manual upkeep, and returns it. */
mcl_client *scene_connect(client_scene *scene, mcl_client_options options);

/* Empties the cluster, ends its faults, and connects afresh. */
mcl_client *scene_restart(client_scene *scene, mcl_client_options options);

void scene_act(const client_scene *scene, uint32_t node, mcl_action action);
uint32_t scene_add_fault(const client_scene *scene, uint32_t node, mcl_fault fault);
void scene_clear_faults(const client_scene *scene);

/* Heals the node, and has the client probe; other nodes may stay down. */
void scene_heal(const client_scene *scene, uint32_t node);

/* Moves the client's clock and the cluster's. */
void scene_advance(const client_scene *scene, int64_t delta_ms);

/* The node that the client would ask now, and the key's own. */
uint32_t scene_where(const client_scene *scene, const char *key);
uint32_t scene_home(const client_scene *scene, const char *key);

typedef struct scene_key {
    char text[32];
} scene_key;

/* A key that starts with `prefix` and whose home is `node`. */
scene_key scene_key_on(const client_scene *scene, uint32_t node, const char *prefix);

/* A bit for each node that holds the key. */
uint32_t scene_holders(const client_scene *scene, const char *key);

/* The client's view of a node, without its strings; and the cluster's. */
mcl_node_status scene_status(const client_scene *scene, uint32_t node);
mcl_node_info scene_info(const client_scene *scene, uint32_t node);

/* Polls until condition(context) holds, and fails the test if that takes too long. */
void scene_wait_until(bool (*condition)(void *context), void *context);

mcl_status scene_set(mcl_client *client, const char *key, const char *value);

/* `expected` NULL means a miss. */
#define assert_get(client, key, expected)                                                          \
    scene_assert_get(client, key, expected, __FILE__, __LINE__)
void scene_assert_get(mcl_client *client, const char *key, const char *expected, const char *file,
                      int line);

/* The token of a gets that must hit. */
mcl_cas_token scene_token(mcl_client *client, const char *key);

#endif
