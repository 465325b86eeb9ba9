#include <stdio.h>

#include "cli/lessons/lessons.h"

enum {
    KEYS = 300,
    VICTIM = 2,
    WATCH_S = 64,
    CELLS = 30
};

static cli_tally show_reads(const char *name, mcl_client *client, const char *prefix)
{
    cli_tally tally = cli_get_keys(client, prefix, KEYS);
    int hits = (int)(CELLS * tally.hits + KEYS / 2) / KEYS;
    int answered = (int)(CELLS * (tally.hits + tally.misses) + KEYS / 2) / KEYS;
    cli_line("  %-22s" CLI_GOOD "%s" CLI_DIM "%s" CLI_BAD "%s" CLI_PLAIN " %6u %7u %7u", name,
             cli_repeat(CLI_FULL, hits).text, cli_repeat(CLI_EMPTY, answered - hits).text,
             cli_repeat("x", CELLS - answered).text, tally.hits, tally.misses, tally.errors);
    return tally;
}

static void show_headings(void)
{
    cli_line("\n" CLI_DIM "  %-*s %6s %7s %7s", 22 + CELLS, "", "hits", "misses", "errors");
}

static mcl_client *with_and_without(cli_stage *stage)
{
    mcl_client *strict = cli_new_client(stage, (mcl_client_options){.no_failover = true});
    mcl_client *client = cli_new_client(stage, (mcl_client_options){0});
    cli_set_keys(stage, client, "user:", KEYS);
    uint64_t lost = cli_node(stage, VICTIM).items;
    cli_say("%d keys are spread over three nodes. We kill node %d, which has %s of them, and read "
            "them all.",
            KEYS, VICTIM, cli_count(lost).text);
    cli_act(stage, VICTIM, MCL_ACTION_KILL);

    show_headings();
    cli_tally without = show_reads("without failover", strict, "user:");
    cli_tally with = show_reads("with failover", client, "user:");
    cli_set_keys(stage, client, "user:", KEYS);
    cli_tally refilled = show_reads("after setting again", client, "user:");
    cli_expect(stage, lost > 0 && without.errors == lost && with.misses == lost,
               "failover turns the dead node's errors into misses");
    cli_expect(stage, refilled.hits == KEYS, "the stand-ins take the dead node's keys");
    cli_say("Without failover, the dead node's keys fail until it is back. With it, they move to "
            "stand-ins. Failover is not replication: each key misses once, and hits again when "
            "the application has set it anew.");
    return client;
}

static void note_next_probe(void *context, const mcl_node_status *node)
{
    if (node->next_probe_ms)
        *(int64_t *)context = node->next_probe_ms;
}

static int64_t next_probe_ms(mcl_client *client)
{
    int64_t at = 0;
    mcl_client_visit_nodes(client, note_next_probe, &at);
    return at;
}

static void back_off(cli_stage *stage, mcl_client *client)
{
    char line[WATCH_S + 2] = "x", waits[WATCH_S * 4] = "", *end = waits;
    int last_probe = 0, last_wait = 0, probes = 0;
    for (int second = 1; second <= WATCH_S; second++) {
        int64_t due = next_probe_ms(client);
        cli_advance(stage, 1);
        mcl_client_upkeep(client);
        bool probed = next_probe_ms(client) != due;
        line[second] = *(probed ? CLI_FULL : CLI_RULE);
        if (probed) {
            cli_expect(stage, second - last_probe > last_wait, "each wait is longer than the last");
            last_wait = second - last_probe;
            last_probe = second;
            end += sprintf(end, "%s%d", probes++ ? ", " : "", last_wait);
        }
    }
    cli_expect(stage, probes >= 4, "the client probes the dead node");
    cli_say("Requests no longer wait for the dead node. The client probes it in the background, "
            "and ever less often. One cell is a second, from the failure (x) on:\n");
    cli_line("  " CLI_ACCENT "%s", line);
    cli_line("  " CLI_DIM "%-15s%-15s%-15s%-15s%s", "0", "15", "30", "45", "60 s");
    cli_say("The waits were %s seconds: they double, up to a cap.", waits);
}

static void contain(cli_stage *stage, bool separate)
{
    cli_start_over(stage);
    cli_servers most = cli_server_list(stage, 0, VICTIM), last = cli_server_list(stage, VICTIM, 1);
    mcl_client_options pools[] = {
        {.name = "main", .servers = most.text},
        {.name = "logs", .servers = last.text, .namespaces = "log:"},
    };
    mcl_client *client =
        separate ? cli_new_pools(stage, pools, 2) : cli_new_client(stage, (mcl_client_options){0});
    cli_set_keys(stage, client, "user:", KEYS);
    cli_set_keys(stage, client, "log:", KEYS);
    cli_act(stage, VICTIM, MCL_ACTION_KILL);
    cli_tally users =
        show_reads(separate ? "two pools: user:*" : "one pool:  user:*", client, "user:");
    cli_tally logs = show_reads("           log:*", client, "log:");
    cli_expect(stage, logs.hits < KEYS && (users.hits == KEYS) == separate,
               "only separate pools spare the users");
}

static void run(cli_stage *stage)
{
    cli_new_cluster(stage, 3, (mcl_server_options){0});
    cli_scene(stage, "A node dies");
    mcl_client *client = with_and_without(stage);

    cli_scene(stage, "Backing off");
    back_off(stage, client);

    cli_scene(stage, "Namespaces contain the damage");
    cli_say("Two modules share the cluster, and node %d dies again. First both use all nodes. Then "
            "keys that start with log: get a pool of their own, on that node.",
            VICTIM);
    show_headings();
    contain(stage, false);
    contain(stage, true);
    cli_say("In one pool, every module loses some keys. In two, logging is out and the users "
            "notice nothing.");
}

const cli_lesson cli_lesson_failover = {
    "failover", "a node dies: stand-ins, back-off and namespaces", run, "client/pool/health.c",
    "how a node is marked down and probed"};
