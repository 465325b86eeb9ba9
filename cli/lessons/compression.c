#include <stdio.h>

#include "cli/lessons/lessons.h"
#include "common/random.h"

enum {
    VALUES = 300,
    VALUE_BYTES = 500 * 1000,
    MEMORY_MB = 64,
    PER_ROW = 60
};

/* A web page with a long table: repetitive markup around figures that are not. */
static mcl_bytes make_page(cli_stage *stage)
{
    char *page = cli_scratch(stage, VALUE_BYTES + 1);
    mcl_random random = {1};
    for (size_t size = 0, row = 1; size < VALUE_BYTES; row++) {
        uint32_t customer = mcl_random_below(&random, 9000),
                 cents = mcl_random_below(&random, 99999);
        size += (size_t)snprintf(page + size, VALUE_BYTES + 1 - size,
                                 "<tr><td class=\"order\">%zu</td><td class=\"customer\">%u</td>"
                                 "<td class=\"total\">%u.%02u</td></tr>\n",
                                 row, customer, cents / 100, cents % 100);
    }
    return (mcl_bytes){page, VALUE_BYTES};
}

/* Stores the value under every key, draws which keys the node kept, and returns how many. */
static uint32_t store_all(cli_stage *stage, mcl_bytes value, uint32_t flags)
{
    mcl_client *client = cli_new_client(stage, (mcl_client_options){0});
    mcl_call_options call = {.size = sizeof call, .flags = flags};
    for (uint32_t i = 0; i < VALUES; i++)
        cli_must(stage, mcl_client_set(client, mcl_text(cli_key("page:", i).text), value, &call,
                                       &stage->error));
    uint32_t kept = 0;
    putchar('\n');
    for (uint32_t first = 0; first < VALUES; first += PER_ROW) {
        char row[2 * PER_ROW + 1];
        for (uint32_t i = 0; i < PER_ROW; i++) {
            bool held = cli_fetch(stage, "page:", first + i, 1);
            sprintf(row + 2 * i, "%s", held ? CLI_GOOD CLI_FULL : CLI_BAD CLI_EMPTY);
            kept += held;
        }
        cli_line("  " CLI_DIM "keys %3u-%3u  %s", first + 1, first + PER_ROW, row);
    }
    mcl_node_info node = cli_node(stage, 0);
    cli_line("\n  " CLI_GOOD CLI_FULL CLI_PLAIN " %u kept   " CLI_BAD CLI_EMPTY CLI_PLAIN
             " %s evicted   %s of %d MiB in use   %s sent",
             kept, cli_count(node.evictions).text, cli_count(node.pages).text, MEMORY_MB,
             cli_size(node.bytes_read).text);
    return kept;
}

/* Sets one key through a compressing client, and returns the bytes that reached the node. */
static mcl_bytes compress_once(cli_stage *stage, mcl_bytes page, uint32_t *flags)
{
    char *stored = cli_scratch(stage, VALUE_BYTES);
    mcl_client *gzip =
        cli_new_client(stage, (mcl_client_options){.compression = MCL_COMPRESSION_GZIP});
    mcl_client *plain = cli_new_client(stage, (mcl_client_options){0});
    cli_figure key = cli_key("page:", 0);
    cli_must(stage, mcl_client_set(gzip, mcl_text(key.text), page, NULL, &stage->error));

    mcl_value raw, inflated;
    mcl_client_get(plain, mcl_text(key.text), NULL, &raw, NULL);
    mcl_client_get(gzip, mcl_text(key.text), NULL, &inflated, NULL);
    bool same = mcl_bytes_equal((mcl_bytes){inflated.data, inflated.size}, page);
    size_t size = raw.data && raw.size < page.size ? raw.size : 0;
    if (size > 0)
        memcpy(stored, raw.data, size);
    *flags = raw.flags;
    mcl_value_release(&raw);
    mcl_value_release(&inflated);
    cli_expect(stage, same && size > 0, "the value is stored smaller, and read back whole");
    return (mcl_bytes){stored, size};
}

static void run(cli_stage *stage)
{
    cli_new_cluster(stage, 1, (mcl_server_options){.memory_mb = MEMORY_MB});
    mcl_bytes page = make_page(stage);

    cli_scene(stage, "Without compression");
    cli_say("We store a web page of %s bytes under %d keys, on a node of %d MiB. Every set "
            "succeeds. Then we ask for each key.",
            cli_count(page.size).text, VALUES, MEMORY_MB);
    uint32_t plain = store_all(stage, page, 0);
    cli_say("A MiB holds only %u such values, so the later ones evicted the earlier.",
            cli_class_for(stage, page.size).chunks_per_page);

    cli_scene(stage, "With gzip");
    cli_start_over(stage);
    uint32_t flags;
    mcl_bytes small = compress_once(stage, page, &flags);
    cli_say("The server knows nothing of compression. The client compresses a large value, and "
            "sets a flag so that whoever reads it will inflate it.\n");
    cli_ask(stage, 0, "HD f2 s", "its flags and size?", "mg %s f s", cli_key("page:", 0).text);
    cli_say("That is %.0f%% of the page. We store those bytes under all %d keys.",
            cli_percent((double)small.size, (double)page.size), VALUES);
    uint32_t compressed = store_all(stage, small, flags);
    cli_expect(stage, plain < VALUES / 2 && compressed == VALUES,
               "the values fit only when compressed");
    cli_say("The price is the client's CPU time on every set and get. Images and other compressed "
            "data gain nothing, and all clients of a cache must agree on the flag: gzip is %d in "
            "Java, and zlib is %d in Python.",
            MCL_FLAGS_GZIP, MCL_FLAGS_ZLIB);
}

const cli_lesson cli_lesson_compression = {
    "compression", "300 values of 500 KB in 64 MB, with and without it", run,
    "client/codec/compression.c", "the threshold, the flag and the limit on inflating"};
