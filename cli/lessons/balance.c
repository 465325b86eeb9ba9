#include <math.h>
#include <pthread.h>
#include <stdio.h>

#include <mclab/placement.h>

#include "cli/lessons/lessons.h"
#include "common/protocol/number.h"
#include "common/random.h"

enum {
    KEYS = 1000000,
    KEY_BYTES = 36,
    NODES = 4,
    SCHEMES_MAX = 16,
    STORED_KEYS = 7000,
    RING_CELLS = 64
};

/* Names only: they are hashed, and never contacted. */
static const char names[] =
    "192.168.1.100:800 192.168.1.201:800 192.168.1.151:800 192.168.1.400:800";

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

/* Nine placements of a million keys take a second, so each is counted on its own thread. */
typedef struct census {
    const char *scheme;
    const key *keys;
    pthread_t thread;
    bool on_thread;
    uint32_t counts[NODES];
} census;

/* NULL if memory ran out. */
static mcl_placement *place_on_names(const char *scheme)
{
    mcl_server_list *servers;
    mcl_placement *placement = NULL;
    if (mcl_server_list_parse(mcl_text(names), &servers, NULL) == MCL_OK)
        mcl_placement_create(scheme, servers, &placement, NULL);
    mcl_server_list_destroy(servers);
    return placement;
}

static void *count_keys(void *context)
{
    census *job = context;
    uint32_t counts[NODES] = {0};
    mcl_placement *placement = place_on_names(job->scheme);
    for (const key *each = job->keys; placement && each < job->keys + KEYS; each++)
        counts[mcl_placement_pick(placement, (mcl_bytes){each->data, each->size}, NULL)]++;
    mcl_placement_destroy(placement);
    memcpy(job->counts, counts, sizeof counts);
    return NULL;
}

static void show_shares(cli_stage *stage, const census *job)
{
    char line[NODES * 128] = "", *end = line;
    double largest = 0;
    for (int node = 0; node < NODES; node++) {
        double share = cli_percent(job->counts[node], KEYS);
        end += sprintf(end, "%4.1f %s%-10s" CLI_PLAIN, share,
                       fabs(share - 25) > 5 ? CLI_BAD : CLI_ACCENT,
                       cli_repeat(CLI_FULL, (int)lround(share / 5)).text);
        largest = fmax(largest, share);
    }
    cli_line("  %-16s%s", job->scheme, line);
    cli_expect(stage, largest >= 25, "every key is placed");
    if (strcmp(job->scheme, "enyim") == 0)
        cli_expect(stage, largest > 50, "enyim gives one node over half of the keys");
    if (strcmp(job->scheme, "rendezvous") == 0)
        cli_expect(stage, largest < 25.25, "rendezvous is within 1% of a fair share");
}

static void shares(cli_stage *stage)
{
    cli_say("A client chooses a key's node by hashing. Here %s keys (counters, random numbers and "
            "GUIDs) go to four nodes named %.*s and the like. A fair share is 25%%.\n",
            cli_count(KEYS).text, (int)strcspn(names, " "), names);
    const key *keys = make_keys(stage);
    census jobs[SCHEMES_MAX];
    size_t count = 0;
    for (; count < SCHEMES_MAX && mcl_placement_name_at(count); count++) {
        census *job = &jobs[count];
        *job = (census){.scheme = mcl_placement_name_at(count), .keys = keys};
        job->on_thread = pthread_create(&job->thread, NULL, count_keys, job) == 0;
    }
    for (size_t i = 0; i < count; i++) {
        if (jobs[i].on_thread)
            pthread_join(jobs[i].thread, NULL);
        else
            count_keys(&jobs[i]);
    }
    cli_line(CLI_DIM "  %-16s%-15s%-15s%-15s%s", "% of keys", "node 0", "node 1", "node 2",
             "node 3");
    for (size_t i = 0; i < count; i++)
        show_shares(stage, &jobs[i]);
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
    mcl_placement *placement = place_on_names(scheme);
    cli_expect(stage, placement, "there is memory for a ring");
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
