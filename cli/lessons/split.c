#include <stdio.h>

#include "cli/lessons/board.h"
#include "cli/lessons/lessons.h"

static void show_the_window(cli_stage *stage)
{
    cli_new_cluster(stage, 3, (mcl_server_options){0});
    cli_say(
        "Each client decides for itself which nodes are up. Here two web servers, A and B, "
        "both use the default `replay` policy. The network fails for a moment, and only B happens "
        "to send something in that moment.");

    cli_scene(stage, "One key, two homes");
    mcl_client *a = cli_new_client(stage, (mcl_client_options){0});
    mcl_client *b = cli_new_client(stage, (mcl_client_options){0});
    uint32_t owner = cli_node_for(stage, b, "cart");
    cli_board board = cli_board_start(stage, "cart");
    cli_board_set(&board, b, "B: ", "v1");
    cli_board_cut(&board, owner);
    cli_board_set(&board, b, "B: ", "v2");
    cli_board_heal(&board, owner, NULL);
    cli_board_get(&board, a, "A: ", "v1");
    cli_board_set(&board, a, "A: ", "v3");
    cli_board_get(&board, b, "B: ", "v2");
    cli_say("A never saw the outage, and uses node %u. B still uses node %u. Each reads its own "
            "writes, and neither reads the other's.",
            cli_node_for(stage, a, "cart"), cli_node_for(stage, b, "cart"));
    cli_expect(stage, cli_board_anomalies(&board, true) == 2, "the checker finds both stale reads");

    cli_scene(stage, "The window lasts until B probes");
    int seconds = 0;
    for (; cli_node_for(stage, b, "cart") != owner; seconds++) {
        cli_expect(stage, seconds < 60, "B takes the node back");
        cli_advance(stage, 1);
        mcl_client_upkeep(b);
    }
    board = cli_board_start(stage, "cart");
    cli_board_row(&board, "", "%d s later, B probes node %u", seconds, owner);
    cli_board_get(&board, a, "A: ", NULL);
    cli_board_set(&board, b, "B: ", "v4");
    cli_board_get(&board, a, "A: ", "v4");
    cli_say("They agree again once B's next probe succeeds and it has cleaned up. Had B exited "
            "first, the old value would have stayed until it expired.");
}

typedef struct search {
    const char *value;
    char key[MCL_KEY_MAX + 1];
} search;

static bool match_value(void *context, const mcl_item_info *item)
{
    search *wanted = context;
    bool found = mcl_bytes_is(item->value, wanted->value) &&
                 mcl_bytes_start_with(item->key, MCL_LITERAL("cart~~"));
    if (found)
        snprintf(wanted->key, sizeof wanted->key, "%.*s", (int)item->key.size, item->key.data);
    return !found;
}

/* A real client waits for a quarter of a second when the view changes. This one's clock is frozen,
 * so its write fails instead, and the lesson moves the clock. */
static void set_fenced(cli_stage *stage, mcl_client *client, const char *who, const char *value)
{
    for (int tries = 0; mcl_client_set(client, mcl_text("cart"), mcl_text(value), NULL, NULL);
         tries++) {
        cli_expect(stage, tries < 5, "a fenced write succeeds");
        mcl_clock_advance(stage->client_clock, 300);
    }
    uint32_t node = cli_node_for(stage, client, "cart");
    search stored = {.value = value};
    cli_must(stage, mcl_cluster_visit_items(stage->cluster, node, NULL, match_value, &stored,
                                            &stage->error));
    cli_line("  %s: set cart %-16sstored on node %u as %s", who, value, node, stored.key);
}

static void get_fenced(cli_stage *stage, mcl_client *client, const char *who, const char *expected)
{
    mcl_value value;
    cli_must(stage, mcl_client_get(client, mcl_text("cart"), NULL, &value, &stage->error));
    bool as_expected = value.data && !strcmp(value.data, expected);
    mcl_value_release(&value);
    cli_expect(stage, as_expected, "each client reads the other's write");
    cli_line("  %s: get cart %-16s" CLI_GOOD "%s", who, "", expected);
}

static void close_the_window(cli_stage *stage)
{
    cli_scene(stage, "The fenced policy closes the window");
    cli_new_cluster(stage, 3, (mcl_server_options){0});
    cli_say("Clients cannot talk to each other, but they share the nodes that are left. Under "
            "`fenced` they keep a view there of which nodes are in use, and each reads it again "
            "once its copy is a quarter of a second old. Here is the same story.");
    mcl_client_options fenced = {.failback = MCL_FAILBACK_FENCED};
    mcl_client *a = cli_new_client(stage, fenced), *b = cli_new_client(stage, fenced);
    uint32_t owner = cli_node_for(stage, b, "cart");
    putchar('\n');
    set_fenced(stage, b, "B", "v1");
    get_fenced(stage, a, "A", "v1");
    cli_act(stage, owner, MCL_ACTION_PARTITION);
    cli_line("  node %u is cut off", owner);
    set_fenced(stage, b, "B", "v2");
    cli_act(stage, owner, MCL_ACTION_HEAL);
    cli_line("  node %u heals", owner);
    get_fenced(stage, a, "A", "v2");
    cli_advance(stage, 1);
    mcl_client_upkeep(b);
    cli_line("  1 s later, node %u may rejoin", owner);
    set_fenced(stage, a, "A", "v3");
    get_fenced(stage, b, "B", "v3");
    cli_expect(stage, cli_node_for(stage, b, "cart") == owner, "the node is back in use");
    cli_expect(stage, cli_board_anomalies(&(cli_board){.stage = stage}, false) == 0,
               "the checker finds nothing");
    cli_say(
        "Before it stored v2, B took node %u out of the view, and waited until every older copy "
        "of the view had run out. So A knew, although it never saw the outage. The node still "
        "holds v1, but under a tag that nobody will ask for again. The price is that short "
        "wait, a node that returns cold, and that most of the nodes must be up.",
        owner);
}

static void run(cli_stage *stage)
{
    show_the_window(stage);
    close_the_window(stage);
}

const cli_lesson cli_lesson_split = {"split", "two clients that disagree about who is up", run,
                                     "client/failback/fenced.c", "how clients come to agree"};
