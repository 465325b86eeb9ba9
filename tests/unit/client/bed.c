#include "tests/unit/client/bed.h"

#include <poll.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/monotonic.h"

void bed_start(client_bed *bed, uint32_t node_count)
{
    *bed = (client_bed){.node_count = node_count};
    mcl_cluster_options options = {.size = sizeof options, .nodes = node_count, .frozen = true};
    assert_ok(mcl_cluster_start(&options, &bed->cluster, NULL));
    assert_ok(mcl_clock_create(&bed->clock));
    mcl_clock_freeze(bed->clock, true);
    assert_ok(
        mcl_clock_advance(bed->clock, bed_info(bed, 0).now_ms - mcl_clock_now_ms(bed->clock)));
    for (uint32_t node = 0; node < node_count; node++) {
        mcl_node_info info = bed_info(bed, node);
        memcpy(bed->address[node], info.address, sizeof info.address);
        size_t used = strlen(bed->servers);
        snprintf(bed->servers + used, sizeof bed->servers - used, "n%u=%s ", node, info.address);
    }
}

void bed_stop(client_bed *bed)
{
    mcl_client_destroy(bed->client);
    mcl_cluster_stop(bed->cluster);
    mcl_clock_destroy(bed->clock);
}

int bed_set_up(void **state)
{
    *state = malloc(sizeof(client_bed));
    if (!*state)
        return -1;
    bed_start(*state, 3);
    return 0;
}

int bed_tear_down(void **state)
{
    bed_stop(*state);
    free(*state);
    return 0;
}

mcl_client_options bed_options(const client_bed *bed, mcl_client_options options)
{
    options.size = sizeof options;
    options.servers = options.servers ? options.servers : bed->servers;
    options.clock = options.clock ? options.clock : bed->clock;
    uint32_t *timeouts[] = {&options.connect_timeout_ms, &options.io_timeout_ms,
                            &options.pool_timeout_ms};
    for (size_t i = 0; i < MCL_COUNT(timeouts); i++)
        *timeouts[i] = *timeouts[i] ? *timeouts[i] : BED_PATIENT_MS;
    return options;
}

mcl_client *bed_connect(client_bed *bed, mcl_client_options options)
{
    mcl_client_destroy(bed->client);
    options = bed_options(bed, options);
    options.manual_upkeep = true;
    assert_ok(mcl_client_create(&options, &bed->client, NULL));
    return bed->client;
}

mcl_client *bed_restart(client_bed *bed, mcl_client_options options)
{
    mcl_client_destroy(bed->client);
    bed->client = NULL;
    assert_ok(mcl_cluster_reset(bed->cluster, NULL));
    assert_ok(
        mcl_clock_advance(bed->clock, bed_info(bed, 0).now_ms - mcl_clock_now_ms(bed->clock)));
    return bed_connect(bed, options);
}

void bed_act(const client_bed *bed, uint32_t node, mcl_action action)
{
    assert_ok(mcl_cluster_act(bed->cluster, node, action, NULL));
}

uint32_t bed_add_fault(const client_bed *bed, uint32_t node, mcl_fault fault)
{
    uint32_t id = 0;
    fault.size = sizeof fault;
    assert_ok(mcl_cluster_add_fault(bed->cluster, node, &fault, &id, NULL));
    return id;
}

void bed_clear_faults(const client_bed *bed)
{
    assert_ok(mcl_cluster_clear_faults(bed->cluster, MCL_EVERY_NODE, NULL));
}

void bed_heal(const client_bed *bed, uint32_t node)
{
    bed_act(bed, node, MCL_ACTION_HEAL);
    mcl_client_recover(bed->client, NULL);
}

void bed_advance(const client_bed *bed, int64_t delta_ms)
{
    assert_ok(mcl_clock_advance(bed->clock, delta_ms));
    assert_ok(mcl_cluster_advance(bed->cluster, delta_ms, NULL));
}

static uint32_t number_of(const client_bed *bed, const char *address)
{
    uint32_t node = 0;
    while (node < bed->node_count && (!address || strcmp(bed->address[node], address) != 0))
        node++;
    assert_true(node < bed->node_count);
    return node;
}

uint32_t bed_where(const client_bed *bed, const char *key)
{
    mcl_location location;
    assert_ok(mcl_client_where(bed->client, mcl_text(key), NULL, &location, NULL));
    return number_of(bed, location.address);
}

uint32_t bed_home(const client_bed *bed, const char *key)
{
    mcl_location location;
    mcl_client_where(bed->client, mcl_text(key), NULL, &location, NULL);
    return number_of(bed, location.home);
}

bed_key bed_key_on(const client_bed *bed, uint32_t node, const char *prefix)
{
    bed_key key;
    int number = 0;
    do {
        assert_true(number < 100000);
        snprintf(key.text, sizeof key.text, "%s%d", prefix, number++);
    } while (bed_home(bed, key.text) != node);
    return key;
}

uint32_t bed_holders(const client_bed *bed, const char *key)
{
    uint32_t nodes[BED_NODES_MAX], bits = 0;
    size_t count = 0;
    assert_ok(
        mcl_cluster_holders(bed->cluster, key, strlen(key), nodes, BED_NODES_MAX, &count, NULL));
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

mcl_node_status bed_status(const client_bed *bed, uint32_t node)
{
    mcl_node_status status = {.address = bed->address[node]};
    mcl_client_visit_nodes(bed->client, copy_if_wanted, &status);
    assert_null(status.address);
    return status;
}

mcl_node_info bed_info(const client_bed *bed, uint32_t node)
{
    mcl_node_info info = {.size = sizeof info};
    assert_ok(mcl_cluster_get_node(bed->cluster, node, &info, NULL));
    return info;
}

void bed_wait_until(bool (*condition)(void *context), void *context)
{
    int64_t deadline_ms = mcl_monotonic_ms() + BED_PATIENT_MS;
    while (!condition(context)) {
        assert_true(mcl_monotonic_ms() < deadline_ms);
        poll(NULL, 0, 1);
    }
}

mcl_status bed_set(mcl_client *client, const char *key, const char *value)
{
    return mcl_client_set(client, mcl_text(key), mcl_text(value), NULL, NULL);
}

void bed_assert_get(mcl_client *client, const char *key, const char *expected, const char *file,
                    int line)
{
    mcl_value value;
    mcl_status status = mcl_client_get(client, mcl_text(key), NULL, &value, NULL);
    _assert_string_equal(status == MCL_OK ? value.data : mcl_status_name(status),
                         expected ? expected : mcl_status_name(MCL_MISS), file, line);
    mcl_value_release(&value);
}

mcl_cas_token bed_token(mcl_client *client, const char *key)
{
    mcl_value value;
    assert_ok(mcl_client_gets(client, mcl_text(key), NULL, &value, NULL));
    mcl_cas_token token = value.token;
    mcl_value_release(&value);
    return token;
}
