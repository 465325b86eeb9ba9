#include "cli/plan/report.h"

#include <inttypes.h>
#include <stdio.h>

#include "cli/draw.h"

static void print_classes(const cli_plan_result *plan)
{
    cli_line(CLI_DIM "  %5s %8s %9s %14s %6s %13s %8s %6s", "class", "chunk", "per page", "chunks",
             "waste", "pages needed", "given", "fit");
    for (uint32_t id = 1; id <= plan->geometry.last_class; id++) {
        const cli_class_plan *class = &plan->classes[id];
        if (class->chunks == 0)
            continue;
        double bytes = (double)class->chunks * plan->geometry.chunk_size[id];
        cli_line("  %5u %8s %9s %14s %5.0f%% %13s %8s %s%5" PRIu64 "%%", id,
                 cli_count(plan->geometry.chunk_size[id]).text,
                 cli_count(cli_chunks_per_page(plan, id)).text, cli_count(class->chunks).text,
                 100 - cli_percent((double)class->used_bytes, bytes),
                 cli_count(class->pages_needed).text, cli_count(class->pages).text,
                 class->chunks_held < class->chunks ? CLI_BAD : "",
                 100 * class->chunks_held / class->chunks);
    }
}

static void print_memory(const cli_plan_result *plan)
{
    uint64_t total = plan->pages_needed * MCL_PAGE_SIZE;
    const struct {
        const char *name;
        uint64_t bytes;
    } parts[] = {
        {"keys and values", plan->data_bytes},
        {"item headers", plan->header_bytes},
        {"wasted in chunks", plan->wasted_bytes},
        {"free in pages", total - plan->data_bytes - plan->header_bytes - plan->wasted_bytes},
    };
    for (size_t i = 0; i < MCL_COUNT(parts); i++)
        cli_line("  %-17s %11s  " CLI_ACCENT "%s" CLI_PLAIN " %3.0f%%", parts[i].name,
                 cli_size(parts[i].bytes).text,
                 cli_bar((double)parts[i].bytes, (double)total, 36).text,
                 cli_percent((double)parts[i].bytes, (double)total));
}

static void print_verdict(const cli_workload *workload, const cli_plan_result *plan)
{
    uint64_t storable = plan->items - plan->items_too_large;
    if (plan->items_too_large)
        cli_paragraph(
            0,
            CLI_BAD
            "Too large:" CLI_PLAIN
            " %s of the items are over -I %s with their keys and headers, and will be refused.",
            cli_count(plan->items_too_large).text, cli_size(workload->max_item_size).text);
    if (storable == 0)
        return;
    if (plan->items_held >= storable)
        cli_paragraph(0, CLI_GOOD "Fits:" CLI_PLAIN " %s, in %s MiB of pages%s.",
                      plan->items_too_large ? "all the rest" : "everything",
                      cli_count(plan->pages_needed).text,
                      plan->pages_needed > workload->memory_mb
                          ? " (over -m, because each class always gets its first page)"
                          : "");
    else
        cli_paragraph(0,
                      CLI_BAD "Fits:" CLI_PLAIN " %s of %s items (%" PRIu64
                              "%%), if the sizes arrive evenly mixed. All of them need -m %" PRIu64
                              ".",
                      cli_count(plan->items_held).text, cli_count(storable).text,
                      100 * plan->items_held / storable, plan->pages_needed);
}

void cli_plan_print(const cli_workload *workload, const cli_plan_result *plan,
                    const cli_plan_result *best)
{
    cli_line(CLI_BOLD "%s item%s on one node with -m %" PRIu64 " -f %g -n %" PRIu64 "\n",
             cli_count(plan->items).text, plan->items == 1 ? "" : "s", workload->memory_mb,
             plan->growth_factor, workload->min_item_space);
    if (plan->pages_needed > 0) {
        print_classes(plan);
        putchar('\n');
        print_memory(plan);
        putchar('\n');
    }
    print_verdict(workload, plan);
    if (plan->pages_needed == 0)
        return;
    if (best->pages_needed < plan->pages_needed)
        cli_paragraph(0,
                      CLI_BOLD "Best growth factor:" CLI_PLAIN
                               " -f %g needs %s MiB instead of %s, and fits %s items.",
                      best->growth_factor, cli_count(best->pages_needed).text,
                      cli_count(plan->pages_needed).text, cli_count(best->items_held).text);
    else
        cli_paragraph(
            0, CLI_BOLD "Best growth factor:" CLI_PLAIN " -f %g; none from 1.01 to 2 needs less.",
            plan->growth_factor);
}

static void print_totals_json(const cli_plan_result *plan)
{
    printf("\"growth_factor\": %.15g, \"pages_needed\": %" PRIu64 ", \"items_held\": %" PRIu64
           ", \"wasted_bytes\": %" PRIu64,
           plan->growth_factor, plan->pages_needed, plan->items_held, plan->wasted_bytes);
}

void cli_plan_print_json(const cli_plan_result *plan, const cli_plan_result *best)
{
    printf("{\"items\": %" PRIu64 ", \"items_too_large\": %" PRIu64 ", \"data_bytes\": %" PRIu64
           ", \"header_bytes\": %" PRIu64 ", ",
           plan->items, plan->items_too_large, plan->data_bytes, plan->header_bytes);
    print_totals_json(plan);
    fputs(", \"best\": {", stdout);
    print_totals_json(best);
    fputs("}, \"classes\": [", stdout);
    const char *separator = "";
    for (uint32_t id = 1; id <= plan->geometry.last_class; id++) {
        const cli_class_plan *class = &plan->classes[id];
        if (class->chunks == 0)
            continue;
        printf("%s{\"class\": %u, \"chunk_size\": %u, \"chunks\": %" PRIu64
               ", \"used_bytes\": %" PRIu64 ", \"pages_needed\": %" PRIu64 ", \"pages\": %" PRIu64
               ", \"chunks_held\": %" PRIu64 "}",
               separator, id, plan->geometry.chunk_size[id], class->chunks, class->used_bytes,
               class->pages_needed, class->pages, class->chunks_held);
        separator = ", ";
    }
    puts("]}");
}
