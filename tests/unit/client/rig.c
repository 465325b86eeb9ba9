#include "tests/unit/client/rig.h"

#include <poll.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/monotonic.h"

void rig_start(client_rig *rig, uint32_t node_count)
{
    *rig = (client_rig){.node_count = node_count};
    mcl_cluster_options options = {.size = sizeof options, .nodes = node_count, .frozen = true};
    assert_ok(mcl_cluster_start(&options, &rig->cluster, NULL));
    assert_ok(mcl_clock_create(&rig->clock));
    mcl_clock_freeze(rig->clock, true);
    assert_ok(
        mcl_clock_advance(rig->clock, rig_info(rig, 0).now_ms - mcl_clock_now_ms(rig->clock)));
    for (uint32_t node = 0; node < node_count; node++) {
        mcl_node_info info = rig_info(rig, node);
        memcpy(rig->address[node], info.address, sizeof info.address);
        size_t used = strlen(rig->servers);
        snprintf(rig->servers + used, sizeof rig->servers - used, "n%u=%s ", node, info.address);
    }
}

void rig_stop(client_rig *rig)
{
    mcl_client_destroy(rig->client);
    mcl_cluster_stop(rig->cluster);
    mcl_clock_destroy(rig->clock);
}

int rig_set_up(void **state)
{
    *state = malloc(sizeof(client_rig));
    if (!*state)
        return -1;
    rig_start(*state, 3);
    return 0;
}

int rig_tear_down(void **state)
{
    rig_stop(*state);
    free(*state);
    return 0;
}

mcl_client_options rig_options(const client_rig *rig, mcl_client_options options)
{
    options.size = sizeof options;
    options.servers = options.servers ? options.servers : rig->servers;
    options.clock = options.clock ? options.clock : rig->clock;
    uint32_t *timeouts[] = {&options.connect_timeout_ms, &options.io_timeout_ms,
                            &options.pool_timeout_ms};
    for (size_t i = 0; i < MCL_COUNT(timeouts); i++)
        *timeouts[i] = *timeouts[i] ? *timeouts[i] : RIG_PATIENT_MS;
    return options;
}

mcl_client *rig_connect(client_rig *rig, mcl_client_options options)
{
    mcl_client_destroy(rig->client);
    options = rig_options(rig, options);
    options.manual_upkeep = true;
    assert_ok(mcl_client_create(&options, &rig->client, NULL));
    return rig->client;
}

mcl_client *rig_restart(client_rig *rig, mcl_client_options options)
{
    mcl_client_destroy(rig->client);
    rig->client = NULL;
    assert_ok(mcl_cluster_reset(rig->cluster, NULL));
    assert_ok(
        mcl_clock_advance(rig->clock, rig_info(rig, 0).now_ms - mcl_clock_now_ms(rig->clock)));
    return rig_connect(rig, options);
}

void rig_act(const client_rig *rig, uint32_t node, mcl_action action)
{
    assert_ok(mcl_cluster_act(rig->cluster, node, action, NULL));
}

uint32_t rig_add_fault(const client_rig *rig, uint32_t node, mcl_fault fault)
{
    uint32_t id = 0;
    fault.size = sizeof fault;
    assert_ok(mcl_cluster_add_fault(rig->cluster, node, &fault, &id, NULL));
    return id;
}

void rig_clear_faults(const client_rig *rig)
{
    assert_ok(mcl_cluster_clear_faults(rig->cluster, MCL_EVERY_NODE, NULL));
}

void rig_heal(const client_rig *rig, uint32_t node)
{
    rig_act(rig, node, MCL_ACTION_HEAL);
    mcl_client_recover(rig->client, NULL);
}

void rig_advance(const client_rig *rig, int64_t delta_ms)
{
    assert_ok(mcl_clock_advance(rig->clock, delta_ms));
    assert_ok(mcl_cluster_advance(rig->cluster, delta_ms, NULL));
}

static uint32_t number_of(const client_rig *rig, const char *address)
{
    uint32_t node = 0;
    while (node < rig->node_count && (!address || strcmp(rig->address[node], address) != 0))
        node++;
    assert_true(node < rig->node_count);
    return node;
}

uint32_t rig_where(const client_rig *rig, const char *key)
{
    mcl_location location;
    assert_ok(mcl_client_where(rig->client, mcl_text(key), NULL, &location, NULL));
    return number_of(rig, location.address);
}

uint32_t rig_home(const client_rig *rig, const char *key)
{
    mcl_location location;
    mcl_client_where(rig->client, mcl_text(key), NULL, &location, NULL);
    return number_of(rig, location.home);
}

rig_key rig_key_on(const client_rig *rig, uint32_t node, const char *prefix)
{
    rig_key key;
    int number = 0;
    do {
        assert_true(number < 100000);
        snprintf(key.text, sizeof key.text, "%s%d", prefix, number++);
    } while (rig_home(rig, key.text) != node);
    return key;
}

uint32_t rig_holders(const client_rig *rig, const char *key)
{
    uint32_t nodes[RIG_NODES_MAX], bits = 0;
    size_t count = 0;
    assert_ok(
        mcl_cluster_holders(rig->cluster, key, strlen(key), nodes, RIG_NODES_MAX, &count, NULL));
    for (size_t i = 0; i < count; i++)
        bits |= 1u << nodes[i];
    return bits;
}

static void copy_if_wanted(void *context, const mcl_node_status *node)
{
    mcl_node_status *wanted = context;
    if (wanted->address && !strcmp(node->address, wanted->address)) {
        *wanted = *node;
        wanted->address = wanted->alias = wanted->cause = wanted->pool = NULL;
    }
}

mcl_node_status rig_status(const client_rig *rig, uint32_t node)
{
    mcl_node_status status = {.address = rig->address[node]};
    mcl_client_visit_nodes(rig->client, copy_if_wanted, &status);
    assert_null(status.address);
    return status;
}

mcl_node_info rig_info(const client_rig *rig, uint32_t node)
{
    mcl_node_info info = {.size = sizeof info};
    assert_ok(mcl_cluster_get_node(rig->cluster, node, &info, NULL));
    return info;
}

void rig_wait_until(bool (*condition)(void *context), void *context)
{
    int64_t deadline_ms = mcl_monotonic_ms() + RIG_PATIENT_MS;
    while (!condition(context)) {
        assert_true(mcl_monotonic_ms() < deadline_ms);
        poll(NULL, 0, 1);
    }
}

mcl_status rig_set(mcl_client *client, const char *key, const char *value)
{
    return mcl_client_set(client, mcl_text(key), mcl_text(value), NULL, NULL);
}

void rig_assert_get(mcl_client *client, const char *key, const char *expected, const char *file,
                    int line)
{
    mcl_value value;
    mcl_status status = mcl_client_get(client, mcl_text(key), NULL, &value, NULL);
    _assert_string_equal(status == MCL_OK ? value.data : mcl_status_name(status),
                         expected ? expected : mcl_status_name(MCL_MISS), file, line);
    mcl_value_release(&value);
}

mcl_cas_token rig_token(mcl_client *client, const char *key)
{
    mcl_value value;
    assert_ok(mcl_client_gets(client, mcl_text(key), NULL, &value, NULL));
    mcl_cas_token token = value.token;
    mcl_value_release(&value);
    return token;
}
