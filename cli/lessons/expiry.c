#include <inttypes.h>
#include <stdio.h>

#include "cli/lessons/lessons.h"

enum {
    DAY_S = 24 * 60 * 60,
    WAIT_S = 18
};

static int64_t now_s(cli_stage *stage)
{
    return cli_node(stage, 0).now_ms / 1000;
}

static void show_lives(cli_stage *stage)
{
    static const char *const keys[] = {"forever", "long", "short"};
    putchar('\n');
    for (size_t i = 0; i < MCL_COUNT(keys); i++) {
        cli_copy copy = cli_peek(stage, 0, keys[i]);
        int64_t left = copy.about.expires_at - now_s(stage);
        if (!copy.held)
            cli_meter(keys[i], CLI_DIM, 0, 1, "gone");
        else if (copy.about.dead)
            cli_meter(keys[i], CLI_BAD, 0, 1, CLI_BAD "expired, still in memory");
        else if (copy.about.expires_at == 0)
            cli_meter(keys[i], CLI_GOOD, 1, 1, "until it is evicted");
        else
            cli_meter(keys[i], CLI_GOOD, (double)left, 30, "%" PRId64 " s left", left);
    }
}

static void three_keys(cli_stage *stage)
{
    cli_say("The second number of a set is its time to live (TTL) in seconds. 0 means none.\n");
    cli_ask(stage, 0, "STORED", "", "set forever 0 0 1\na");
    cli_ask(stage, 0, "STORED", "", "set long 0 30 1\nb");
    cli_ask(stage, 0, "STORED", "", "set short 0 15 1\nc");
    show_lives(stage);
    cli_advance(stage, WAIT_S);
    cli_say("We move the clock on by %d seconds, and look inside the node.", WAIT_S);
    show_lives(stage);
    uint64_t items = cli_node(stage, 0).items;
    cli_expect(stage, items == 3 && cli_peek(stage, 0, "short").about.dead,
               "an expired item stays until it is touched");
    cli_say("No timer fired. The node still counts %" PRIu64
            " items, and the expired one keeps its "
            "chunk until a request or the background crawler comes across it, or until it is the "
            "oldest in its list. Here two older items, both alive, stand in front of it.",
            items);
}

static void touch_it(cli_stage *stage)
{
    putchar('\n');
    cli_ask(stage, 0, "END", "a miss, which frees the chunk", "get short");
    show_lives(stage);
    cli_expect(stage, !cli_peek(stage, 0, "short").held, "a get frees an expired item");
    cli_say("An add stores only where there is no live item, so it shows who is still there:\n");
    cli_ask(stage, 0, "NOT_STORED", "", "add forever 0 0 1\nx");
    cli_ask(stage, 0, "NOT_STORED", "", "add long 0 0 1\nx");
    cli_ask(stage, 0, "STORED", "", "add short 0 0 1\nx");
}

static void thirty_days(cli_stage *stage)
{
    char lives[32];
    putchar('\n');
    cli_ask(stage, 0, "STORED", "30 days", "set month 0 %d 1\nd", 30 * DAY_S);
    cli_ask(stage, 0, "VALUE", "", "get month");
    cli_ask(stage, 0, "STORED", "31 days, or so it seems", "set longer 0 %d 1\ne", 31 * DAY_S);
    cli_ask(stage, 0, "END", "gone at once", "get longer");
    cli_say(
        "Above 30 days, the number is a Unix time and not a duration. This one meant 1 February "
        "1970, so the item expired as it was stored, with no error. Send the date instead:\n");
    cli_ask(stage, 0, "STORED", "now + 31 days", "set longer 0 %" PRId64 " 1\ne",
            now_s(stage) + 31 * DAY_S);
    snprintf(lives, sizeof lives, "HD t%d\r\n", 31 * DAY_S);
    cli_ask(stage, 0, lives, "how many seconds are left?", "mg longer t");
}

static void run(cli_stage *stage)
{
    cli_new_cluster(stage, 1, (mcl_server_options){0});
    cli_scene(stage, "Three keys, and some time");
    three_keys(stage);
    cli_scene(stage, "Expiry happens when somebody looks");
    touch_it(stage);
    cli_scene(stage, "The 30-day trap");
    thirty_days(stage);
}

const cli_lesson cli_lesson_expiry = {"expiry", "items expire lazily, and 31 days is in the past",
                                      run, "server/store/expiry.c",
                                      "how an item is found to be dead"};
