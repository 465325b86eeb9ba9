#include <stdio.h>

#include "cli/lessons/lessons.h"

enum {
    NODES = 4,
    KEYS = 3000,
    KEYS_SHOWN = 28
};

static mcl_client *client_of(cli_stage *stage, const char *placement, uint32_t nodes)
{
    cli_servers servers = cli_server_list(stage, 0, nodes);
    return cli_new_client(stage,
                          (mcl_client_options){.servers = servers.text, .placement = placement});
}

static void show_nodes(cli_stage *stage, mcl_client *before, mcl_client *after)
{
    char was[2 * KEYS_SHOWN + 1], is[3 * KEYS_SHOWN + 1];
    for (uint32_t i = 0; i < KEYS_SHOWN; i++) {
        uint32_t old = cli_node_for(stage, before, cli_key("key:", i).text);
        uint32_t new = cli_node_for(stage, after, cli_key("key:", i).text);
        sprintf(was + 2 * i, "%c ", '0' + old);
        sprintf(is + 3 * i, "%s%c ", old == new ? CLI_DIM : CLI_BAD, old == new ? '.' : '0' + new);
    }
    cli_line("\n  %-20s%s", "node of each key", was);
    cli_line("  %-20s%s", "moves to", is);
}

/* Stores the keys on NODES nodes, and reads them with a list of `nodes`. Returns the percentage
 * that miss. */
static double resize(cli_stage *stage, const char *placement, uint32_t nodes, bool show)
{
    cli_start_over(stage);
    mcl_client *before = client_of(stage, placement, NODES);
    mcl_client *after = client_of(stage, placement, nodes);
    cli_set_keys(stage, before, "key:", KEYS);
    if (show)
        show_nodes(stage, before, after);
    cli_tally tally = cli_get_keys(after, "key:", KEYS);
    cli_expect(stage, tally.errors == 0, "every node answers");
    return cli_percent(tally.misses, KEYS);
}

static void show_moved(const char *placement, double moved, double least)
{
    cli_meter(placement, moved > 2 * least ? CLI_BAD : CLI_GOOD, moved, 100, "%.0f%% move", moved);
}

static void run(cli_stage *stage)
{
    cli_new_cluster(stage, NODES + 1, (mcl_server_options){0});
    cli_say("When the list of nodes changes, some keys get a new node. Nothing copies their values "
            "over, so each key that moves is a miss, and a query for the database. We store %s "
            "keys on nodes 0 to %d, take node %d off the list, and read them back.",
            cli_count(KEYS).text, NODES - 1, NODES - 1);

    cli_scene(stage, "A node leaves: modulo");
    double modulo = resize(stage, "modulo-crc32", NODES - 1, true);
    cli_say("A key's node is its hash modulo the number of nodes, and hash %% %d has little to do "
            "with hash %% %d. Keys move between nodes that are both still there: " CLI_BAD
            "%.0f%% miss" CLI_PLAIN ".",
            NODES - 1, NODES, modulo);

    cli_scene(stage, "A node leaves: a ring");
    double ring = resize(stage, "ketama", NODES - 1, true);
    cli_say("On a ring, a key goes to the next point after its hash, and the other nodes' points "
            "stay where they are. Only node %d's keys move: " CLI_GOOD "%.0f%% miss" CLI_PLAIN
            ". This is consistent hashing.",
            NODES - 1, ring);
    cli_expect(stage, modulo > 70 && ring < 30, "a ring moves only the lost node's keys");

    cli_scene(stage, "A node joins");
    double least = 100.0 / (NODES + 1);
    cli_say("From %d nodes to %d, a fair share for the new one is %.0f%% of the keys.\n", NODES,
            NODES + 1, least);
    static const char *const placements[] = {"modulo-crc32", "ketama", "rendezvous"};
    for (size_t i = 0; i < MCL_COUNT(placements); i++) {
        double moved = resize(stage, placements[i], NODES + 1, false);
        show_moved(placements[i], moved, least);
        cli_expect(stage, i == 0 ? moved > 75 : moved < 25, "only modulo moves most keys");
    }
    cli_say("rendezvous, mclab's default, gets there without a ring: every node draws a number "
            "for the key, and the highest wins. A newcomer takes only the keys that it wins.");
}

const cli_lesson cli_lesson_rehash = {"rehash", "which keys move when a node leaves or joins", run,
                                      "client/placement/rendezvous.c", "the draw and its weights"};
