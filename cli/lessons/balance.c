#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#include <mclab/placement.h>

#include "cli/lessons/lessons.h"
#include "common/protocol/number.h"
#include "common/random.h"

enum {
    KEYS = 1000000,
    KEY_BYTES = 36,
    NODES = 4,
    STORED_KEYS = 7000,
    RING_CELLS = 64
};

/* Names only: they are hashed, and never contacted. */
static const char *const names[NODES] = {"192.168.1.100:800", "192.168.1.201:800",
                                         "192.168.1.151:800", "192.168.1.400:800"};

typedef struct key {
    char data[KEY_BYTES];
    uint8_t size;
} key;

static char *put_guid(char *at, mcl_random *random)
{
    uint64_t halves[] = {mcl_random_next(random), mcl_random_next(random)};
    for (int digit = 0; digit < 32; digit++) {
        if (digit >= 8 && digit <= 20 && digit % 4 == 0)
            *at++ = '-';
        *at++ = "0123456789abcdef"[halves[digit / 16] >> digit % 16 * 4 & 0xf];
    }
    return at;
}

static const key *make_keys(cli_stage *stage)
{
    key *keys = cli_scratch(stage, KEYS * sizeof *keys);
    mcl_random random = {1};
    for (uint32_t i = 0; i < KEYS; i++) {
        char *at = keys[i].data;
        if (i < KEYS / 3)
            at = mcl_put_unsigned(at, i);
        else if (i < 2 * KEYS / 3)
            at = mcl_put_unsigned(at, mcl_random_below(&random, INT32_MAX));
        else
            at = put_guid(at, &random);
        keys[i].size = (uint8_t)(at - keys[i].data);
    }
    return keys;
}

/* The caller destroys it, and calls nothing that can end the lesson before then. */
static mcl_placement *place_on_names(cli_stage *stage, const char *scheme)
{
    char text[NODES * 32];
    snprintf(text, sizeof text, "%s %s %s %s", names[0], names[1], names[2], names[3]);
    mcl_server_list *servers;
    mcl_placement *placement;
    cli_must(stage, mcl_server_list_parse(mcl_text(text), &servers, &stage->error));
    mcl_status status = mcl_placement_create(scheme, servers, &placement, &stage->error);
    mcl_server_list_destroy(servers);
    cli_must(stage, status);
    return placement;
}

/* Returns the largest share, in percent. */
static double show_shares(cli_stage *stage, const char *scheme, const key *keys)
{
    double counts[NODES] = {0}, largest = 0;
    mcl_placement *placement = place_on_names(stage, scheme);
    for (uint32_t i = 0; i < KEYS; i++)
        counts[mcl_placement_pick(placement, (mcl_bytes){keys[i].data, keys[i].size}, NULL)]++;
    mcl_placement_destroy(placement);

    char line[NODES * 128] = "", *end = line;
    for (int node = 0; node < NODES; node++) {
        double share = cli_percent(counts[node], KEYS);
        end += sprintf(end, "%4.1f %s%-10s" CLI_PLAIN, share,
                       fabs(share - 25) > 5 ? CLI_BAD : CLI_ACCENT,
                       cli_repeat(CLI_FULL, (int)lround(share / 5)).text);
        largest = fmax(largest, share);
    }
    cli_line("  %-16s%s", scheme, line);
    return largest;
}

static void shares(cli_stage *stage)
{
    cli_say("A client chooses a key's node by hashing. Here %s keys (counters, random numbers and "
            "GUIDs) go to four nodes named %s and the like. A fair share is 25%%.\n",
            cli_count(KEYS).text, names[0]);
    const key *keys = make_keys(stage);
    cli_line(CLI_DIM "  %-16s%-15s%-15s%-15s%s", "% of keys", "node 0", "node 1", "node 2",
             "node 3");
    for (size_t i = 0; mcl_placement_name_at(i); i++) {
        const char *scheme = mcl_placement_name_at(i);
        double largest = show_shares(stage, scheme, keys);
        if (strcmp(scheme, "enyim") == 0)
            cli_expect(stage, largest > 50, "enyim gives one node over half of the keys");
        if (strcmp(scheme, "rendezvous") == 0)
            cli_expect(stage, largest < 25.25, "rendezvous is within 1% of a fair share");
    }
}

static void mark_point(void *context, uint32_t point, int node)
{
    char(*rows)[RING_CELLS + 1] = context;
    rows[node][(uint64_t)point * RING_CELLS >> 32] = *CLI_FULL;
}

/* Returns how many cells have a point, summed over the nodes. */
static int show_ring(cli_stage *stage, const char *scheme)
{
    char rows[NODES][RING_CELLS + 1] = {""};
    for (int node = 0; node < NODES; node++)
        memset(rows[node], *CLI_EMPTY, RING_CELLS);
    mcl_placement *placement = place_on_names(stage, scheme);
    size_t points = mcl_placement_visit_ring(placement, mark_point, rows);
    char owners[RING_CELLS + 1] = "";
    for (int64_t cell = 0; cell < RING_CELLS; cell++) {
        int64_t hash = ((2 * cell + 1) << 31) / RING_CELLS;
        owners[cell] =
            (char)('0' + mcl_placement_pick_hashed(placement, hash, MCL_LITERAL(""), NULL));
    }
    mcl_placement_destroy(placement);

    int marked = 0;
    cli_line("\n  " CLI_BOLD "%s" CLI_DIM ", %zu points", scheme, points);
    for (int node = 0; node < NODES; node++) {
        cli_line("  node %d    " CLI_ACCENT "%s", node, rows[node]);
        for (int cell = 0; cell < RING_CELLS; cell++)
            marked += rows[node][cell] == *CLI_FULL;
    }
    cli_line("  goes to   %s", owners);
    return marked;
}

static void rings(cli_stage *stage)
{
    cli_say("ketama and enyim put points for each node on a ring, and a key goes to the next point "
            "after its hash. Unrolled, with a mark wherever a node has points:");
    int spread = show_ring(stage, "ketama"), bunched = show_ring(stage, "enyim");
    cli_expect(stage, 2 * bunched < spread, "enyim's points bunch up");
    cli_say("Enyim makes its points by hashing NAME-0, NAME-1 and so on with FNV-1a, which gives "
            "such similar strings similar numbers. The points bunch up, and whoever follows a long "
            "gap gets all of it.");
}

static void weights(cli_stage *stage)
{
    char servers[256];
    snprintf(servers, sizeof servers, "big=%s:5 small=%s:2", cli_node(stage, 0).address,
             cli_node(stage, 1).address);
    cli_set_keys(stage, cli_new_client(stage, (mcl_client_options){.servers = servers}),
                 "key:", STORED_KEYS);
    cli_say("A larger node can take a larger share, as host:port:weight. We store %s keys on two "
            "nodes with weights 5 and 2, and ask each how many it has.\n",
            cli_count(STORED_KEYS).text);
    for (uint32_t node = 0; node < 2; node++) {
        uint64_t items = cli_node(stage, node).items;
        double share = cli_percent((double)items, STORED_KEYS), due = cli_percent(node ? 2 : 5, 7);
        cli_meter(node ? "weight 2" : "weight 5", CLI_ACCENT, share, 100, "%s (%.1f%%; due %.1f%%)",
                  cli_count(items).text, share, due);
        cli_expect(stage, fabs(share - due) < 2, "shares follow weights");
    }
}

static void run(cli_stage *stage)
{
    cli_new_cluster(stage, 2, (mcl_server_options){0});
    cli_scene(stage, "Nine placements");
    shares(stage);
    cli_scene(stage, "Why one node gets half");
    rings(stage);
    cli_scene(stage, "Weights");
    weights(stage);
}

const cli_lesson cli_lesson_balance = {"balance",
                                       "how evenly each placement spreads a million keys", run,
                                       "client/placement/ring.c", "how the rings are built"};
