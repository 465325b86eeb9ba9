#include "cli/lessons/board.h"
#include "cli/lessons/lessons.h"

static void run(cli_stage *stage)
{
    cli_new_cluster(stage, 3, (mcl_server_options){0});
    cli_say("Each client decides for itself which nodes are up. Here two web servers, A and B, "
            "both use the safe `replay` policy. The network fails for a moment, and only B happens "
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

    cli_scene(stage, "The window closes");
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
    cli_say("They agree again once B's next probe succeeds and it has cleaned up. No policy in a "
            "client can close that window, because clients do not talk to each other. You can "
            "shorten it with frequent probes, bound the harm with short TTLs, or turn failover "
            "off, so that B gets errors instead of a second home.");
}

const cli_lesson cli_lesson_split = {"split", "two clients that disagree about who is up", run,
                                     "harness/history/checker.c", "how a stale read is detected"};
