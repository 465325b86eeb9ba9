#include <stdio.h>

#include "cli/lessons/lessons.h"

enum {
    READERS = 25,
    READERS_SHOWN = 2
};

typedef struct crowd {
    int queries, waiting, served;
    char picture[3 * READERS + 1];
} crowd;

/* Each reader sends `request` before any of them has had time to rebuild the value. */
static crowd arrive(cli_stage *stage, const char *request)
{
    crowd readers = {0};
    putchar('\n');
    for (int i = 0; i < READERS; i++) {
        char who[16];
        snprintf(who, sizeof who, "reader %d", i + 1);
        const char *reply = i < READERS_SHOWN ? cli_ask(stage, 0, "", who, "%s", request)
                                              : cli_tell(stage, 0, "%s", request);
        bool queries = strcmp(reply, "END\r\n") == 0 || strstr(reply, " W");
        bool served = !queries && strstr(reply, "news");
        readers.queries += queries;
        readers.served += served;
        readers.waiting += !queries && !served;
        sprintf(readers.picture + 3 * i, "%s ",
                queries  ? CLI_BAD "Q"
                : served ? CLI_GOOD "s"
                         : CLI_DIM "w");
    }
    cli_line("\n  %-12s%s", "all readers", readers.picture);
    cli_line("  %-12s" CLI_DIM "Q queries the database: %d   w waits: %d   s is served: %d", "",
             readers.queries, readers.waiting, readers.served);
    return readers;
}

static void run(cli_stage *stage)
{
    cli_new_cluster(stage, 1, (mcl_server_options){0});
    cli_scene(stage, "Everybody misses at once");
    cli_tell(stage, 0, "set front 0 60 8\nold news");
    cli_advance(stage, 61);
    cli_say("The front page has just expired, and takes a while to rebuild. %d readers ask for it "
            "in that while. Each does the usual thing: on a miss, query the database.",
            READERS);
    crowd plain = arrive(stage, "get front");
    cli_expect(stage, plain.queries == READERS, "every reader goes to the database");
    cli_say("The more popular the key, the harder the database is hit, all for one answer.");

    cli_scene(stage, "A lease: one reader rebuilds");
    cli_say(
        "With N30, a meta get that misses leaves an empty placeholder for 30 seconds. The reader "
        "who made it is told W: it has won the right to rebuild. Later ones are told Z: "
        "somebody is on it, so try again shortly.");
    crowd leased = arrive(stage, "mg front v N30");
    cli_expect(stage, leased.queries == 1 && leased.waiting == READERS - 1,
               "one reader wins the lease");
    putchar('\n');
    cli_ask(stage, 0, "HD", "reader 1 is done", "ms front 8 T60\nhot news");
    cli_ask(stage, 0, "VA 8\r\nhot news", "reader 2 tries again", "mg front v N30");

    cli_scene(stage, "Nobody waits: serve the old value meanwhile");
    cli_say("When the page changes, mark it as stale (I) instead of deleting it. Readers then get "
            "the old value with an X, and again only one is told to rebuild.\n");
    cli_ask(stage, 0, "HD", "stale, for at most 30 s", "md front I T30");
    crowd stale = arrive(stage, "mg front v N30");
    cli_expect(stage, stale.queries == 1 && stale.served == READERS - 1,
               "the others are served while one rebuilds");
}

const cli_lesson cli_lesson_stampede = {"stampede",
                                        "many readers miss at once, and a lease lets one through",
                                        run, "server/session/meta.c", "the N, W, Z and X flags"};
