#include "tests/unit/client/scene.h"

#include <poll.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/monotonic.h"
#include "tests/unit/harness/bed.h"

void scene_start(client_scene *scene, uint32_t node_count)
{
    *scene = (client_scene){.node_count = node_count};
    scene->cluster = bed_start((mcl_cluster_options){.nodes = node_count, .frozen = true});
    assert_ok(mcl_clock_create(&scene->clock));
    mcl_clock_freeze(scene->clock, true);
    assert_ok(mcl_clock_advance(scene->clock,
                                scene_info(scene, 0).now_ms - mcl_clock_now_ms(scene->clock)));
    for (uint32_t node = 0; node < node_count; node++) {
        mcl_node_info info = scene_info(scene, node);
        memcpy(scene->address[node], info.address, sizeof info.address);
        size_t used = strlen(scene->servers);
        snprintf(scene->servers + used, sizeof scene->servers - used, "n%u=%s ", node,
                 info.address);
    }
}

void scene_stop(client_scene *scene)
{
    mcl_client_destroy(scene->client);
    mcl_cluster_stop(scene->cluster);
    mcl_clock_destroy(scene->clock);
}

int scene_set_up(void **state)
{
    *state = malloc(sizeof(client_scene));
    if (!*state)
        return -1;
    scene_start(*state, 3);
    return 0;
}

int scene_tear_down(void **state)
{
    scene_stop(*state);
    free(*state);
    return 0;
}

mcl_client_options scene_options(const client_scene *scene, mcl_client_options options)
{
    options.size = sizeof options;
    options.servers = options.servers ? options.servers : scene->servers;
    options.clock = options.clock ? options.clock : scene->clock;
    uint32_t *timeouts[] = {&options.connect_timeout_ms, &options.io_timeout_ms,
                            &options.pool_timeout_ms};
    for (size_t i = 0; i < MCL_COUNT(timeouts); i++)
        *timeouts[i] = *timeouts[i] ? *timeouts[i] : SCENE_PATIENT_MS;
    return options;
}

mcl_client *scene_connect(client_scene *scene, mcl_client_options options)
{
    mcl_client_destroy(scene->client);
    options = scene_options(scene, options);
    options.manual_upkeep = true;
    assert_ok(mcl_client_create(&options, &scene->client, NULL));
    return scene->client;
}

mcl_client *scene_restart(client_scene *scene, mcl_client_options options)
{
    mcl_client_destroy(scene->client);
    scene->client = NULL;
    assert_ok(mcl_cluster_reset(scene->cluster, NULL));
    assert_ok(mcl_clock_advance(scene->clock,
                                scene_info(scene, 0).now_ms - mcl_clock_now_ms(scene->clock)));
    return scene_connect(scene, options);
}

void scene_act(const client_scene *scene, uint32_t node, mcl_action action)
{
    bed_act(scene->cluster, node, action);
}

uint32_t scene_add_fault(const client_scene *scene, uint32_t node, mcl_fault fault)
{
    uint32_t id = 0;
    fault.size = sizeof fault;
    assert_ok(mcl_cluster_add_fault(scene->cluster, node, &fault, &id, NULL));
    return id;
}

void scene_clear_faults(const client_scene *scene)
{
    assert_ok(mcl_cluster_clear_faults(scene->cluster, MCL_EVERY_NODE, NULL));
}

void scene_heal(const client_scene *scene, uint32_t node)
{
    scene_act(scene, node, MCL_ACTION_HEAL);
    mcl_client_recover(scene->client, NULL);
}

void scene_advance(const client_scene *scene, int64_t delta_ms)
{
    assert_ok(mcl_clock_advance(scene->clock, delta_ms));
    assert_ok(mcl_cluster_advance(scene->cluster, delta_ms, NULL));
}

static uint32_t number_of(const client_scene *scene, const char *address)
{
    uint32_t node = 0;
    while (node < scene->node_count && (!address || strcmp(scene->address[node], address) != 0))
        node++;
    assert_true(node < scene->node_count);
    return node;
}

uint32_t scene_where(const client_scene *scene, const char *key)
{
    mcl_location location;
    assert_ok(mcl_client_where(scene->client, mcl_text(key), NULL, &location, NULL));
    return number_of(scene, location.address);
}

uint32_t scene_home(const client_scene *scene, const char *key)
{
    mcl_location location;
    mcl_client_where(scene->client, mcl_text(key), NULL, &location, NULL);
    return number_of(scene, location.home);
}

scene_key scene_key_on(const client_scene *scene, uint32_t node, const char *prefix)
{
    scene_key key;
    int number = 0;
    do {
        assert_true(number < 100000);
        snprintf(key.text, sizeof key.text, "%s%d", prefix, number++);
    } while (scene_home(scene, key.text) != node);
    return key;
}

uint32_t scene_holders(const client_scene *scene, const char *key)
{
    return bed_holders(scene->cluster, key);
}

static void copy_if_wanted(void *context, const mcl_node_status *node)
{
    mcl_node_status *wanted = context;
    if (wanted->address && !strcmp(node->address, wanted->address)) {
        *wanted = *node;
        wanted->address = wanted->alias = wanted->cause = wanted->pool = NULL;
    }
}

mcl_node_status scene_status(const client_scene *scene, uint32_t node)
{
    mcl_node_status status = {.address = scene->address[node]};
    mcl_client_visit_nodes(scene->client, copy_if_wanted, &status);
    assert_null(status.address);
    return status;
}

mcl_node_info scene_info(const client_scene *scene, uint32_t node)
{
    return bed_node(scene->cluster, node);
}

void scene_wait_until(bool (*condition)(void *context), void *context)
{
    int64_t deadline_ms = mcl_monotonic_ms() + SCENE_PATIENT_MS;
    while (!condition(context)) {
        assert_true(mcl_monotonic_ms() < deadline_ms);
        poll(NULL, 0, 1);
    }
}

mcl_status scene_set(mcl_client *client, const char *key, const char *value)
{
    return mcl_client_set(client, mcl_text(key), mcl_text(value), NULL, NULL);
}

void scene_assert_get(mcl_client *client, const char *key, const char *expected, const char *file,
                      int line)
{
    mcl_value value;
    mcl_status status = mcl_client_get(client, mcl_text(key), NULL, &value, NULL);
    _assert_string_equal(status == MCL_OK ? value.data : mcl_status_name(status),
                         expected ? expected : mcl_status_name(MCL_MISS), file, line);
    mcl_value_release(&value);
}

mcl_cas_token scene_token(mcl_client *client, const char *key)
{
    mcl_value value;
    assert_ok(mcl_client_gets(client, mcl_text(key), NULL, &value, NULL));
    mcl_cas_token token = value.token;
    mcl_value_release(&value);
    return token;
}
