/* mclab plan: what a memcached node will hold, before there is one. */

#include <mclab/command.h>

#include "cli/args.h"
#include "cli/plan/input.h"
#include "cli/plan/report.h"
#include "cli/subcommands.h"
#include "common/document.h"
#include "control/input.h"
#include "server/store/manage.h"

enum {
    FILE_MAX_BYTES = 32 << 20,
    DEFAULT_KEY_BYTES = 20,
    MEMORY_MB_MAX = 2 << 20
};

static int read_file(cli_item_groups *groups, const char *path)
{
    mcl_buffer saved = {0};
    mcl_error error;
    mcl_status status = control_load_input(path, FILE_MAX_BYTES, &saved, &error);
    if (status == MCL_OK)
        status = cli_items_from_csv(groups, mcl_buffer_bytes(&saved), &error);
    mcl_buffer_free(&saved);
    if (status == MCL_OK)
        return CLI_OK;
    return cli_failure("plan", "%s: %s", strcmp(path, "-") == 0 ? "standard input" : path,
                       error.message);
}

static int read_items(cli_item_groups *groups, const char *list, int file_count, char **files)
{
    mcl_error error;
    if (!*list && file_count == 0)
        return cli_usage_error("plan", "give --items SIZE:COUNT or a CSV file");
    if (cli_items_from_list(groups, list, &error) != MCL_OK)
        return cli_usage_error("plan", "--items: %s", error.message);
    int code = CLI_OK;
    for (int i = 0; i < file_count && code == CLI_OK; i++)
        code = read_file(groups, files[i]);
    if (code == CLI_OK && groups->items == 0)
        return cli_failure("plan", "there are no items to plan for");
    return code;
}

static int report(cli_workload *workload, const cli_item_groups *groups, double factor, bool json)
{
    workload->groups = (const cli_item_group *)groups->array.memory;
    workload->group_count = mcl_buffer_size(&groups->array) / sizeof *workload->groups;
    cli_plan_result plan;
    mcl_error error;
    if (cli_plan_compute(workload, factor, &plan, &error) != MCL_OK)
        return cli_usage_error("plan", "%s", error.message);
    cli_plan_result best = cli_plan_best(workload, &plan);
    if (json)
        cli_plan_print_json(&plan, &best);
    else
        cli_plan_print(workload, &plan, &best);
    return CLI_OK;
}

int cli_plan(int argc, char **argv)
{
    mcl_store_config defaults = mcl_store_default_config();
    cli_workload workload = {.memory_mb = mcl_store_default_tuning().memory_mb,
                             .min_item_space = defaults.min_item_space};
    cli_item_groups groups = {.default_key_size = DEFAULT_KEY_BYTES};
    const char *list = "", *largest = "1m";
    bool json = false;
    const cli_option options[] = {
        {"items", "LIST", "SIZE:COUNT of values, as in 100:50000,2KiB:8k", .text = &list},
        {"key-size", "BYTES", "of each key, unless the file says [20]",
         .number = &groups.default_key_size, .min = 1, .max = MCL_KEY_MAX},
        {"flags", NULL, "the client sets flags, which take 4 bytes", .flag = &workload.flags},
        {"memory", "MB", "for items [64]", .number = &workload.memory_mb, .min = 1,
         .max = MEMORY_MB_MAX, .letter = 'm'},
        {"factor", "F", "from one chunk size to the next [1.25]", .real = &defaults.growth_factor,
         .min = 1, .max = 100, .letter = 'f'},
        {"min-space", "N", "bytes for key and value in the smallest chunk [48]",
         .number = &workload.min_item_space, .min = 1, .max = MCL_PAGE_SIZE, .letter = 'n'},
        {"max-item", "SIZE", "the largest item [1m]", .text = &largest, .letter = 'I'},
        {"json", NULL, "print one JSON object", .flag = &json},
        {0},
    };
    const cli_syntax syntax = {
        .usage = "[OPTIONS] [FILE.csv...]",
        .description =
            "Predicts a memcached node's slab classes, waste and capacity.\n"
            "A file (- for input) has the columns size, count and, if you like, key size.\n",
        .options = options,
        .operands = true,
    };
    int code, first = cli_parse(&syntax, argc, argv, &code);
    if (first < 0)
        return code;
    if (!mcl_document_amount(mcl_bytes_of(largest), mcl_size_units, 1, &workload.max_item_size) ||
        workload.max_item_size < defaults.max_chunk_size || workload.max_item_size > 1 << 30)
        return cli_usage_error("plan", "-I takes a size from 512k to 1024m, not '%s'", largest);

    code = read_items(&groups, list, argc - first, argv + first);
    if (code == CLI_OK)
        code = report(&workload, &groups, defaults.growth_factor, json);
    mcl_buffer_free(&groups.array);
    return code;
}
