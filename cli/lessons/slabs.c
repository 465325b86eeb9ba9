#include <stdio.h>

#include "cli/lessons/lessons.h"
#include "server/store/geometry.h"

enum {
    CLASSES_SHOWN = 5,
    CHUNKS_SHOWN = 8,
    BYTES_PER_CELL = 4,
    LOAD_ITEMS = 10000,
    LOAD_VALUE_BYTES = 1500
};

static bool show_class(void *context, const mcl_class_info *class)
{
    mcl_class_info *last = context;
    if (class->id <= CLASSES_SHOWN)
        cli_line("  %5u %9s %9s  " CLI_ACCENT "%s", class->id, cli_count(class->chunk_size).text,
                 cli_count(class->chunks_per_page).text,
                 cli_repeat(CLI_FULL, (int)class->chunk_size / 8).text);
    *last = *class;
    return true;
}

static void classes(cli_stage *stage)
{
    cli_say("memcached does not malloc each item. It takes memory in pages of %s, and cuts each "
            "page into equal chunks. All pages with one chunk size form a slab class, and each "
            "class's chunks are a factor larger than the last one's.\n",
            cli_size(MCL_PAGE_SIZE).text);
    cli_line(CLI_DIM "  %5s %9s %9s", "class", "chunk", "per page");
    mcl_class_info last = {0};
    cli_must(stage, mcl_cluster_visit_classes(stage->cluster, 0, show_class, &last, &stage->error));
    cli_line(CLI_DIM "  %5s", "...");
    cli_line("  %5u %9s %9u", last.id, cli_count(last.chunk_size).text, last.chunks_per_page);
}

static uint32_t show_item(cli_stage *stage, const char *key, int value_size)
{
    cli_tell(stage, 0, "set %s 0 0 %d\n%*s", key, value_size, value_size, "");
    mcl_item_info item = cli_peek(stage, 0, key).about;
    mcl_class_info class = cli_class_for(stage, item.item_size);
    cli_expect(stage, class.id == item.slab_class, "an item takes the smallest chunk that fits");
    int cells = (int)class.chunk_size / BYTES_PER_CELL, used = (int)item.item_size / BYTES_PER_CELL;
    cli_line("  %5d %5u %6u %6u %6u  " CLI_ACCENT "%s" CLI_BAD "%s", value_size, item.item_size,
             class.id, class.chunk_size, class.chunk_size - item.item_size,
             cli_repeat(CLI_FULL, used).text, cli_repeat(CLI_EMPTY, cells - used).text);
    return class.id;
}

static void waste(cli_stage *stage)
{
    cli_say("An item is its value, its key and %d bytes of bookkeeping. It takes one whole chunk "
            "of the smallest class that fits, and the rest of that chunk is wasted. We set four "
            "keys of one letter:\n",
            (int)mcl_item_size_of(0, 0, true, false));
    int exact = (int)(cli_class_for(stage, 1).chunk_size - mcl_item_size_of(1, 0, true, false));
    cli_line(CLI_DIM "  %5s %5s %6s %6s %6s", "value", "item", "class", "chunk", "waste");
    show_item(stage, "a", 4);
    uint32_t full = show_item(stage, "b", exact), over = show_item(stage, "c", exact + 1);
    show_item(stage, "d", 80);
    cli_expect(stage, over == full + 1, "one more byte moves an item up a class");
    mcl_node_info node = cli_node(stage, 0);
    cli_say("One byte more moved the third item up a class. Each class in use needs a page of its "
            "own, so these %s bytes of items have claimed %s.",
            cli_count(node.item_bytes).text, cli_size(node.pages * MCL_PAGE_SIZE).text);
}

static bool draw_chunk(void *context, const mcl_chunk_info *chunk)
{
    char *line = context;
    bool free = chunk->state == MCL_CHUNK_FREE;
    sprintf(line + strlen(line), "%s[%-3.*s]" CLI_PLAIN " ", free ? CLI_DIM : CLI_ACCENT,
            (int)MCL_MIN(chunk->key.size, (size_t)3), free ? "" : chunk->key.data);
    return chunk->index + 1 < CHUNKS_SHOWN;
}

static void show_page(cli_stage *stage, uint32_t page)
{
    char line[CHUNKS_SHOWN * 16] = "";
    cli_must(stage,
             mcl_cluster_visit_chunks(stage->cluster, 0, page, draw_chunk, line, &stage->error));
    cli_line("\n  page %u: %s...\n", page, line);
}

static void reuse(cli_stage *stage)
{
    static const char *const keys[] = {"ant", "bee", "cow", "doe", "elk"};
    cli_start_over(stage);
    for (size_t i = 0; i < MCL_COUNT(keys); i++)
        cli_tell(stage, 0, "set %s 0 0 2\nhi", keys[i]);
    mcl_item_info bee = cli_peek(stage, 0, "bee").about;
    cli_say("On an empty node, five small items fill the start of a page.");
    show_page(stage, bee.page);
    cli_ask(stage, 0, "DELETED", "", "delete bee");
    show_page(stage, bee.page);
    cli_ask(stage, 0, "STORED", "", "set fox 0 0 2\nhi");
    show_page(stage, bee.page);
    mcl_item_info fox = cli_peek(stage, 0, "fox").about;
    cli_expect(stage, fox.page == bee.page && fox.chunk == bee.chunk, "a freed chunk is reused");
    cli_paragraph(0, "Any free chunk fits any item of its class. So no gap is ever too small, and "
                     "finding room is as quick as taking the head of a list.");
}

static uint32_t pages_with_factor(cli_stage *stage, double factor)
{
    cli_new_cluster(stage, 1, (mcl_server_options){.growth_factor = factor});
    cli_fill(stage, "k", 0, LOAD_ITEMS, LOAD_VALUE_BYTES);
    mcl_class_info class =
        cli_class_for(stage, cli_peek(stage, 0, cli_key("k", 0).text).about.item_size);
    double chunk_bytes = (double)class.used_chunks * class.chunk_size;
    cli_line("  %6.2f %7s %6.0f%% %6u  " CLI_ACCENT "%s", factor, cli_count(class.chunk_size).text,
             100 - cli_percent((double)class.item_bytes, chunk_bytes), class.pages,
             cli_repeat(CLI_FULL, (int)class.pages).text);
    return class.pages;
}

static void run(cli_stage *stage)
{
    cli_new_cluster(stage, 1, (mcl_server_options){0});
    cli_scene(stage, "Pages, chunks and classes");
    classes(stage);
    cli_scene(stage, "Waste");
    waste(stage);
    cli_scene(stage, "A deleted item's chunk is used again");
    reuse(stage);

    cli_scene(stage, "Another growth factor");
    cli_say("The factor is memcached's -f. The same %s values of %s bytes, on three nodes:\n",
            cli_count(LOAD_ITEMS).text, cli_count(LOAD_VALUE_BYTES).text);
    cli_line(CLI_DIM "  %6s %7s %7s %6s", "-f", "chunk", "waste", "pages");
    uint32_t coarse = pages_with_factor(stage, 2), usual = pages_with_factor(stage, 1.25);
    uint32_t fine = pages_with_factor(stage, 1.08);
    cli_expect(stage, fine < usual && usual < coarse, "finer classes waste less");
    cli_say("A smaller factor fits items more closely, but spreads memory over more classes. "
            "`mclab plan` finds the best one for your sizes.");
}

const cli_lesson cli_lesson_slabs = {"slabs", "how memory is cut into pages, chunks and classes",
                                     run, "server/store/slabs.c", "the allocator"};
