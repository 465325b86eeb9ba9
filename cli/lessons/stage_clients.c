/* The distributing clients of a lesson. */
#include <stdio.h>

#include "cli/lessons/stage.h"

enum {
    POOLS_MAX = 4,
    KEYS_PER_BATCH = 100,
    PATIENCE_MS = 20000 /* a busy machine must not look like an outage */
};

cli_servers cli_server_list(cli_stage *stage, uint32_t first, uint32_t count)
{
    cli_servers list = {""};
    for (uint32_t node = first; node < first + count; node++) {
        size_t size = strlen(list.text);
        snprintf(list.text + size, sizeof list.text - size, "node%u=%s ", node,
                 cli_node(stage, node).address);
    }
    return list;
}

mcl_client *cli_new_pools(cli_stage *stage, mcl_client_options *pools, size_t count)
{
    size_t slot = 0;
    while (slot + 1 < CLI_STAGE_CLIENTS && stage->clients[slot])
        slot++;
    cli_expect(stage, !stage->clients[slot] && count <= POOLS_MAX, "a lesson needs few clients");

    const mcl_client_options *each[POOLS_MAX];
    for (size_t i = 0; i < count && i < POOLS_MAX; i++) {
        pools[i].size = sizeof *pools;
        pools[i].clock = stage->client_clock;
        pools[i].manual_upkeep = true;
        pools[i].connect_timeout_ms = pools[i].io_timeout_ms = PATIENCE_MS;
        each[i] = &pools[i];
    }
    cli_must(stage, mcl_client_create_pools(each, count, &stage->clients[slot], &stage->error));
    return stage->clients[slot];
}

mcl_client *cli_new_client(cli_stage *stage, mcl_client_options options)
{
    cli_servers all = cli_server_list(stage, 0, stage->nodes);
    if (!options.servers)
        options.servers = all.text;
    return cli_new_pools(stage, &options, 1);
}

uint32_t cli_node_for(cli_stage *stage, mcl_client *client, const char *key)
{
    mcl_location location;
    cli_must(stage, mcl_client_where(client, mcl_text(key), NULL, &location, &stage->error));
    uint32_t node = 0;
    while (strcmp(cli_node(stage, node).address, location.address) != 0)
        node++;
    return node;
}

void cli_set_keys(cli_stage *stage, mcl_client *client, const char *prefix, uint32_t count)
{
    for (uint32_t first = 0; first < count; first += KEYS_PER_BATCH) {
        cli_figure keys[KEYS_PER_BATCH];
        mcl_key_value items[KEYS_PER_BATCH];
        uint32_t size = MCL_MIN(count - first, (uint32_t)KEYS_PER_BATCH);
        for (uint32_t i = 0; i < size; i++) {
            keys[i] = cli_key(prefix, first + i);
            items[i] = (mcl_key_value){mcl_text(keys[i].text), MCL_LITERAL("value"), 0};
        }
        cli_must(stage, mcl_client_set_many(client, items, size, NULL, NULL, &stage->error));
    }
}

cli_tally cli_get_keys(mcl_client *client, const char *prefix, uint32_t count)
{
    cli_tally tally = {0};
    for (uint32_t first = 0; first < count; first += KEYS_PER_BATCH) {
        cli_figure names[KEYS_PER_BATCH];
        mcl_bytes keys[KEYS_PER_BATCH];
        mcl_value values[KEYS_PER_BATCH];
        uint32_t size = MCL_MIN(count - first, (uint32_t)KEYS_PER_BATCH);
        for (uint32_t i = 0; i < size; i++) {
            names[i] = cli_key(prefix, first + i);
            keys[i] = mcl_text(names[i].text);
        }
        mcl_client_get_many(client, keys, size, NULL, values, NULL);
        for (uint32_t i = 0; i < size; i++) {
            tally.hits += values[i].status == MCL_OK;
            tally.misses += values[i].status == MCL_MISS;
        }
        mcl_values_release(values, size);
    }
    tally.errors = count - tally.hits - tally.misses;
    return tally;
}
