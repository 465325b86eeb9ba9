#include <stdio.h>

#include "cli/lessons/lessons.h"

enum {
    BIG_BYTES = 200000, /* five to a page */
    VALUE_BYTES = 1000,
    POPULAR = 600,
    SCANNED = 10000,
    CELLS = 60,
    ITEMS_MAX = 4096
};

static bool add_name(void *context, const mcl_item_info *item)
{
    char *names = context;
    sprintf(names + strlen(names), "%c ", item->key.data[0]);
    return strlen(names) < 20;
}

static void show_order(cli_stage *stage, const char *step, const char *expected, const char *remark)
{
    char names[32] = "";
    cli_must(stage,
             mcl_cluster_visit_lru(stage->cluster, 0, 0, false, add_name, names, &stage->error));
    cli_line("  %-16s" CLI_ACCENT "%-18s" CLI_PLAIN "%s", step, names, remark);
    cli_expect(stage, strcmp(names, expected) == 0, "the items are in the order that is shown");
}

/* Starts a node that has room for five large items, and fills it. */
static void store_five(cli_stage *stage, bool flat)
{
    cli_new_cluster(stage, 1, (mcl_server_options){.memory_mb = 1, .flat_lru = flat});
    for (const char *key = "abcde"; *key; key++)
        cli_fill(stage, (char[]){*key, '\0'}, 0, 1, BIG_BYTES);
}

static void textbook(cli_stage *stage)
{
    cli_say("A full cache must evict something. The textbook answer is to keep items in a list, by "
            "when they were last used, and to evict the least recently used (LRU). This node has "
            "room for %u items, and is set to work that way.\n",
            cli_class_for(stage, BIG_BYTES).chunks_per_page);
    cli_line(CLI_DIM "  %-16s%s", "step", "newest first");
    show_order(stage, "set a b c d e", "e d c b a ", "full, and a is next to go");
    cli_fetch(stage, "a", 0, 1);
    show_order(stage, "get a", "a e d c b ", "a hit moves a to the front");
    cli_fill(stage, "f", 0, 1, BIG_BYTES);
    show_order(stage, "set f", "f a e d c ", "so b is evicted instead");
    cli_fill(stage, "g", 0, 1, BIG_BYTES);
    show_order(stage, "set g", "g f a e d ", "and then c");
}

static void show_victim(cli_stage *stage, int hits, const char *victim, const char *remark)
{
    store_five(stage, false);
    for (int i = 0; i < hits; i++)
        cli_fetch(stage, "a", 0, 1);
    cli_fill(stage, "f", 0, 1, BIG_BYTES);
    cli_expect(stage, !cli_peek(stage, 0, cli_key(victim, 0).text).held,
               "it takes two hits to save an item");
    cli_line("  %-22s" CLI_ACCENT "%s is evicted" CLI_PLAIN "    %s",
             hits == 1 ? "get a, set f" : "get a, get a, set f", victim, remark);
}

static void what_memcached_does(cli_stage *stage)
{
    cli_say(
        "memcached is not the textbook. To move an item on every hit, all threads would have to "
        "queue for one list. So a first hit only marks the item as fetched, and a second one "
        "marks it as active. Here are the same five items on a node with default options:\n");
    show_victim(stage, 1, "a", "one hit did not save it");
    show_victim(stage, 2, "b", "an active item is kept");
}

/* The whole LRU, from its newest item to the next victim. */
typedef struct lru_list {
    size_t count;
    bool popular[ITEMS_MAX];
    mcl_segment segment[ITEMS_MAX];
} lru_list;

static bool add_item(void *context, const mcl_item_info *item)
{
    lru_list *list = context;
    list->popular[list->count] = item->key.data[0] == 'p';
    list->segment[list->count] = item->segment;
    return ++list->count < ITEMS_MAX;
}

static void show_list(cli_stage *stage, const char *when, bool segmented)
{
    static const char *const names[] = {"HOT", "WARM", "COLD", "TEMP"};
    lru_list list = {0};
    cli_must(stage,
             mcl_cluster_visit_lru(stage->cluster, 0, 0, false, add_item, &list, &stage->error));
    cli_expect(stage, list.count > 0, "the node holds items");
    char cells[2 * CELLS + 1] = "", labels[CELLS + 8];
    memset(labels, ' ', sizeof labels);
    for (size_t cell = 0, before = 0; cell < CELLS; cell++) {
        size_t at = (2 * cell + 1) * list.count / CELLS / 2;
        sprintf(cells + 2 * cell, "%s", list.popular[at] ? CLI_GOOD CLI_FULL : CLI_DIM CLI_EMPTY);
        if (cell == 0 || list.segment[at] != list.segment[before]) {
            labels[cell] = '|';
            memcpy(labels + cell + 1, names[list.segment[at]], strlen(names[list.segment[at]]));
        }
        before = at;
    }
    cli_line("  %-14s%s", when, cells);
    if (segmented)
        cli_line("  %-14s" CLI_DIM "%.*s", "", CELLS, labels);
}

/* Returns how many popular keys are left. */
static uint32_t scan(cli_stage *stage, bool segmented)
{
    cli_new_cluster(stage, 1, (mcl_server_options){.memory_mb = 4, .flat_lru = !segmented});
    cli_fill(stage, "other:", 0, ITEMS_MAX, VALUE_BYTES);
    cli_fill(stage, "popular:", 0, POPULAR, VALUE_BYTES);
    cli_fetch(stage, "popular:", 0, POPULAR);
    cli_fetch(stage, "popular:", 0, POPULAR);
    cli_line("\n" CLI_DIM "  %-14s%-*s%s", "", CELLS - 10, "newest", "next to go");
    show_list(stage, "before", segmented);
    cli_fill(stage, "scan:", 0, 1500, VALUE_BYTES);
    show_list(stage, "1,500 scanned", segmented);
    cli_fill(stage, "scan:", 1500, SCANNED - 1500, VALUE_BYTES);
    show_list(stage, "all scanned", segmented);
    return cli_fetch(stage, "popular:", 0, POPULAR);
}

static void run(cli_stage *stage)
{
    store_five(stage, true);
    cli_scene(stage, "The textbook LRU");
    textbook(stage);
    cli_scene(stage, "What memcached does");
    what_memcached_does(stage);

    cli_scene(stage, "A scan against one list");
    cli_say("A full node has %d popular keys (" CLI_GOOD CLI_FULL CLI_PLAIN "), each read twice. "
            "Then a batch job goes through %s other keys, which are stored once and never read.",
            POPULAR, cli_count(SCANNED).text);
    uint32_t flat = scan(stage, false);
    cli_say("The scan pushes everything out: %u of the popular keys are left.", flat);

    cli_scene(stage, "The same scan against the segmented LRU");
    cli_say("By default, memcached splits the list in three. New items enter HOT. From its end, "
            "the active ones go to WARM, and the rest to COLD. Victims come from COLD.");
    uint32_t segmented = scan(stage, true);
    cli_say(
        "The scan flows from HOT to COLD and out, past WARM: %u of the popular keys are left. They "
        "stay there while they are read now and then; one that is not drops to COLD in time.",
        segmented);
    cli_expect(stage, flat == 0 && segmented == POPULAR, "only the segmented LRU survives a scan");
}

const cli_lesson cli_lesson_lru = {"lru", "which item is evicted, and how the LRU survives a scan",
                                   run, "server/store/lru.c",
                                   "the lists and the moves between them"};
