#include "cli/lessons/board.h"
#include "cli/lessons/lessons.h"

enum {
    OTHER_KEYS = 300
};

typedef struct outcome {
    size_t stale_reads;
    uint32_t warm_keys; /* of those that nobody touched */
} outcome;

/* The same two outages under any policy. */
static outcome play(cli_stage *stage, mcl_failback policy)
{
    bool naive = policy == MCL_FAILBACK_NAIVE;
    cli_start_over(stage);
    mcl_client *client = cli_new_client(stage, (mcl_client_options){.failback = policy});
    cli_set_keys(stage, client, "other:", OTHER_KEYS);
    uint32_t owner = cli_node_for(stage, client, "price");

    cli_board board = cli_board_start(stage, "price");
    cli_board_set(&board, client, "", "v1");
    cli_board_cut(&board, owner);
    cli_board_set(&board, client, "", "v2");
    cli_board_heal(&board, owner, client);
    cli_board_get(&board, client, "", naive ? "v1" : NULL);
    uint32_t warm_keys = cli_get_keys(client, "other:", OTHER_KEYS).hits;
    cli_board_set(&board, client, "", "v3");
    cli_board_cut(&board, owner);
    cli_board_get(&board, client, "", naive ? "v2" : NULL);

    if (naive)
        cli_say("Two things went wrong. Node %u came back with its old data, v1. And the stand-in, "
                "node %u, kept a dirty copy, v2, which the next outage served.",
                owner, cli_node_for(stage, client, "price"));
    return (outcome){cli_board_anomalies(&board, naive), warm_keys};
}

static void run(cli_stage *stage)
{
    cli_new_cluster(stage, 3, (mcl_server_options){0});
    cli_say("Nodes never talk to each other. While one is away, the client sends its keys to a "
            "stand-in, and when it returns the client switches back: that is failback. Watch what "
            "each node holds. A node that is cut off is shown in (brackets).");

    cli_scene(stage, "naive: the node rejoins as it is, as with most clients");
    outcome naive = play(stage, MCL_FAILBACK_NAIVE);

    cli_scene(stage, "flush: empty the node, and clear the stand-in's copies");
    outcome flush = play(stage, MCL_FAILBACK_FLUSH);
    cli_say("A miss is safe, since the application then asks its database. But every other key of "
            "the node went too.");

    cli_scene(stage, "replay: delete only the keys that changed meanwhile");
    outcome replay = play(stage, MCL_FAILBACK_REPLAY);
    cli_say("The client kept a journal of what it wrote during the outage, and deleted those keys "
            "on both nodes. It looks the same for this key. The difference is in the %d other "
            "keys, which nobody touched:\n",
            OTHER_KEYS);

    const outcome *outcomes[] = {[MCL_FAILBACK_NAIVE] = &naive,
                                 [MCL_FAILBACK_FLUSH] = &flush,
                                 [MCL_FAILBACK_REPLAY] = &replay};
    for (int policy = MCL_FAILBACK_NAIVE; policy >= 0; policy--) {
        const outcome *each = outcomes[policy];
        cli_meter(mcl_failback_name((mcl_failback)policy), each->stale_reads ? CLI_BAD : CLI_GOOD,
                  each->warm_keys, OTHER_KEYS, "%u kept, %zu stale reads", each->warm_keys,
                  each->stale_reads);
    }
    cli_expect(stage, naive.stale_reads == 2 && flush.stale_reads + replay.stale_reads == 0,
               "only the naive policy reads stale values");
    cli_expect(stage, flush.warm_keys < OTHER_KEYS && replay.warm_keys == OTHER_KEYS,
               "replay keeps the keys that flush loses");
}

const cli_lesson cli_lesson_failback = {
    "failback", "how a node that comes back serves stale data, and two cures", run,
    "client/failback/recovery.c", "the clean-up before a node rejoins"};
