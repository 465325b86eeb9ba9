#include <stdio.h>

#include "cli/lessons/lessons.h"

enum {
    MEMORY_MB = 12,
    SMALL_BYTES = 1000,
    SMALL_ITEMS = 10000,
    LARGE_BYTES = 20000,
    LARGE_ITEMS = 200,
    PASS_S = 4,
    PASSES_MAX = 30,
    PAGES_SHOWN = 16
};

typedef struct page_map {
    uint32_t large_class, large_pages, pages;
    char picture[PAGES_SHOWN * 4];
} page_map;

static bool draw_page(void *context, const mcl_page_info *page)
{
    page_map *map = context;
    bool large = page->slab_class == map->large_class;
    map->large_pages += large;
    sprintf(map->picture + strlen(map->picture), "%s ", large ? CLI_ACCENT "L" : CLI_DIM "s");
    return ++map->pages < PAGES_SHOWN;
}

static page_map map_pages(cli_stage *stage)
{
    page_map map = {.large_class = cli_class_for(stage, LARGE_BYTES).id};
    cli_must(stage, mcl_cluster_visit_pages(stage->cluster, 0, draw_page, &map, &stage->error));
    return map;
}

/* The application reads each large key and sets those that miss. Returns the hits. */
static uint32_t play_pass(cli_stage *stage)
{
    uint32_t hits = 0;
    for (uint32_t i = 0; i < LARGE_ITEMS; i++) {
        if (i % (LARGE_ITEMS / PASS_S) == 0)
            cli_advance(stage, 1);
        if (cli_fetch(stage, "large:", i, 1))
            hits++;
        else
            cli_fill(stage, "large:", i, 1, LARGE_BYTES);
    }
    return hits;
}

static void show_headings(void)
{
    cli_line("\n" CLI_DIM "  %6s  %-*s %s", "time", 2 * MEMORY_MB + 2, "pages",
             "hits on large items");
}

static void show_pass(cli_stage *stage, int pass, uint32_t hits)
{
    page_map map = map_pages(stage);
    cli_line("  %4d s  %s%*s %s%s" CLI_PLAIN " %3.0f%%", pass * PASS_S, map.picture,
             2 * (MEMORY_MB + 1 - (int)map.pages), "", hits < LARGE_ITEMS / 2 ? CLI_BAD : CLI_GOOD,
             cli_bar(hits, LARGE_ITEMS, 30).text, cli_percent(hits, LARGE_ITEMS));
}

static int starve(cli_stage *stage)
{
    cli_say("The application changes. It no longer reads the small items, and now goes through %d "
            "large ones (L) of %s bytes, setting each that misses. They would fit in a third of "
            "the node.",
            LARGE_ITEMS, cli_count(LARGE_BYTES).text);
    show_headings();
    int pass = 0;
    while (pass < 3) {
        uint32_t hits = play_pass(stage);
        show_pass(stage, ++pass, hits);
        cli_expect(stage, hits == 0 && map_pages(stage).large_pages == 1,
                   "the large class starves");
    }
    mcl_class_info large = cli_class_for(stage, LARGE_BYTES);
    cli_say(
        "An item can only evict another of its own class. The large class has just the one page "
        "that every class may have, with room for %u, and has evicted %s items that were about to "
        "be read. Meanwhile %s small "
        "ones that nobody wants sit safe. The cache has calcified.",
        large.chunks_per_page, cli_count(large.evicted).text,
        cli_count(cli_node(stage, 0).items - large.items).text);
    return pass;
}

static void cure(cli_stage *stage, int pass)
{
    putchar('\n');
    cli_ask(stage, 0, "OK", "", "slabs automove 1");
    show_headings();
    for (uint32_t hits = 0; hits < LARGE_ITEMS;) {
        cli_expect(stage, pass < PASSES_MAX, "moving pages cures the starvation");
        hits = play_pass(stage);
        show_pass(stage, ++pass, hits);
    }
    cli_say("The mover sees one class evicting young items while another's grow old. It empties a "
            "page of the idle class and hands it over, one a second, until the evictions stop: %u "
            "pages in all. memcached has done this by default since version 1.5.",
            map_pages(stage).large_pages - 1);
}

static void run(cli_stage *stage)
{
    cli_new_cluster(stage, 1, (mcl_server_options){.memory_mb = MEMORY_MB, .no_automove = true});
    cli_scene(stage, "Pages go to whoever asks first");
    cli_fill(stage, "small:", 0, SMALL_ITEMS, SMALL_BYTES);
    page_map map = map_pages(stage);
    cli_expect(stage, map.pages == MEMORY_MB, "the small items take every page");
    cli_say("A node of %d MiB, with page moving turned off, is filled with small items (s) of %s "
            "bytes. Their slab class takes every page:",
            MEMORY_MB, cli_count(SMALL_BYTES).text);
    cli_line("\n  %s", map.picture);
    cli_advance(stage, 600);

    cli_scene(stage, "A class starves");
    int pass = starve(stage);
    cli_scene(stage, "Moving pages cures it");
    cure(stage, pass);
}

const cli_lesson cli_lesson_calcification = {
    "calcification", "a slab class starves, and moving pages cures it", run, "server/store/mover.c",
    "how a page is chosen, emptied and handed over"};
