#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "cli/lessons/board.h"
#include "cli/lessons/lessons.h"

typedef struct reading {
    unsigned long likes;
    uint64_t token;
} reading;

/* `command` is get or gets. */
static reading read_likes(cli_stage *stage, uint32_t node, const char *command, const char *who)
{
    static const char start[] = "VALUE likes 0 2";
    const char *reply = cli_ask(stage, node, start, who, "%s likes", command);
    return (reading){strtoul(strchr(reply, '\n'), NULL, 10),
                     strtoull(reply + strlen(start), NULL, 10)};
}

static void add_one_with_cas(cli_stage *stage, uint32_t node, reading seen, const char *expected,
                             const char *who)
{
    cli_ask(stage, node, expected, who, "cas likes 0 0 2 %" PRIu64 "\n%lu", seen.token,
            seen.likes + 1);
}

static void lose_an_update(cli_stage *stage)
{
    cli_tell(stage, 0, "set likes 0 0 2\n10");
    cli_say("Ann and Bob each add a like: they read the count, add one and write it back.\n");
    reading ann = read_likes(stage, 0, "get", "Ann"), bob = read_likes(stage, 0, "get", "Bob");
    cli_ask(stage, 0, "STORED", "Ann", "set likes 0 0 2\n%lu", ann.likes + 1);
    cli_ask(stage, 0, "STORED", "Bob", "set likes 0 0 2\n%lu", bob.likes + 1);
    cli_copy result = cli_peek(stage, 0, "likes");
    cli_expect(stage, strcmp(result.text, "11") == 0, "one update is lost");
    cli_say("Two likes on top of %lu made " CLI_BAD "%s" CLI_PLAIN
            ". Bob overwrote a value that he "
            "never saw.",
            ann.likes, result.text);
}

static void compare_and_swap(cli_stage *stage)
{
    cli_tell(stage, 0, "set likes 0 0 2\n10");
    cli_say("Every write gives the item a new number, its CAS token. gets shows it, last on the "
            "line, and cas (compare-and-swap) stores only if it is still the same.\n");
    reading ann = read_likes(stage, 0, "gets", "Ann"), bob = read_likes(stage, 0, "gets", "Bob");
    add_one_with_cas(stage, 0, ann, "STORED", "Ann");
    add_one_with_cas(stage, 0, bob, "EXISTS", "Bob is too late");
    bob = read_likes(stage, 0, "gets", "so he reads again");
    add_one_with_cas(stage, 0, bob, "STORED", "Bob");
    cli_copy result = cli_peek(stage, 0, "likes");
    cli_expect(stage, strcmp(result.text, "12") == 0, "both updates count");
    cli_say("Now they made " CLI_GOOD "%s" CLI_PLAIN ", and nobody held a lock.", result.text);
}

static void token_across_failover(cli_stage *stage)
{
    cli_start_over(stage);
    cli_say("A token is only a counter, and each node has its own, which starts afresh.\n");
    cli_tell(stage, 0, "set likes 0 0 2\n10");
    reading ann = read_likes(stage, 0, "gets", "Ann, on node 0");
    cli_act(stage, 0, MCL_ACTION_PARTITION);
    cli_line("\n  Node 0 is cut off, and both fail over to node 1.\n");
    cli_ask(stage, 1, "STORED", "Bob, on node 1", "set likes 0 0 2\n50");
    add_one_with_cas(stage, 1, ann, "STORED", "Ann, with node 0's token");
    cli_say("The numbers happened to match, so Bob's 50 became " CLI_BAD "%s" CLI_PLAIN
            ". A restart "
            "has the same effect. It is rare on busy nodes, but nothing rules it out.",
            cli_peek(stage, 1, "likes").text);
}

static void token_that_knows_its_node(cli_stage *stage)
{
    cli_start_over(stage);
    mcl_client *ann = cli_new_client(stage, (mcl_client_options){0});
    mcl_client *bob = cli_new_client(stage, (mcl_client_options){0});
    mcl_bytes key = MCL_LITERAL("likes");
    cli_board board = cli_board_start(stage, "likes");
    cli_board_set(&board, ann, "Ann: ", "10");
    mcl_value seen;
    cli_must(stage, mcl_client_gets(ann, key, NULL, &seen, &stage->error));
    mcl_cas_token token = seen.token;
    mcl_value_release(&seen);
    char reply[32];
    snprintf(reply, sizeof reply, "token %" PRIu64, token.cas);
    cli_board_row(&board, reply, "Ann: gets likes");

    cli_board_cut(&board, cli_node_for(stage, ann, "likes"));
    cli_board_set(&board, bob, "Bob: ", "50");
    cli_board_get(&board, ann, "Ann: ", "50");
    uint64_t there = cli_peek(stage, cli_node_for(stage, ann, "likes"), "likes").about.cas;
    mcl_status status = mcl_client_cas(ann, key, MCL_LITERAL("11"), &token, NULL, &stage->error);
    cli_board_row(&board, mcl_status_name(cli_must(stage, status)), "Ann: cas likes 11");
    cli_expect(stage, there == token.cas && status == MCL_CONFLICT,
               "a token from another node is refused although its number matches");
    cli_say("Bob's item has token %" PRIu64 " again. But mclab's client remembers which node each "
            "token came from, and refuses it anywhere else.",
            there);
}

static void run(cli_stage *stage)
{
    cli_new_cluster(stage, 2, (mcl_server_options){0});
    cli_scene(stage, "Two writers lose an update");
    lose_an_update(stage);
    cli_scene(stage, "The same with CAS");
    compare_and_swap(stage);
    cli_scene(stage, "A token across a failover");
    token_across_failover(stage);
    cli_scene(stage, "A token that knows its node");
    token_that_knows_its_node(stage);
}

const cli_lesson cli_lesson_cas = {"cas",
                                   "a lost update, the token that prevents it, and its blind spot",
                                   run, "server/store/put.c", "where tokens are compared"};
