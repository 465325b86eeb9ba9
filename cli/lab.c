/* mclab lab: runs a lesson on a real cluster. */
#include <stdio.h>
#include <strings.h>

#include "cli/args.h"
#include "cli/lessons/lessons.h"
#include "cli/subcommands.h"
#include "cli/suggest.h"

/* In the order in which they build on each other. */
static const cli_lesson *const lessons[] = {
    &cli_lesson_protocol, &cli_lesson_slabs,    &cli_lesson_calcification, &cli_lesson_lru,
    &cli_lesson_expiry,   &cli_lesson_cas,      &cli_lesson_balance,       &cli_lesson_rehash,
    &cli_lesson_failover, &cli_lesson_failback, &cli_lesson_split,         &cli_lesson_compression,
    &cli_lesson_stampede,
};

static void list_lessons(void)
{
    for (size_t i = 0; i < MCL_COUNT(lessons); i++)
        cli_line(CLI_BOLD "%-15s" CLI_PLAIN "%s", lessons[i]->name, lessons[i]->summary);
}

int cli_lab(int argc, char **argv)
{
    bool list = false, step = false;
    const cli_option options[] = {
        {"list", NULL, "list the lessons, one a line", .flag = &list},
        {"step", NULL, "wait for a key after each part, with the dashboard open", .flag = &step},
        {0},
    };
    const cli_syntax syntax = {
        .usage = "[--step] NAME | --list",
        .description =
            "Shows one of memcached's mechanisms at work on a real cluster. Every figure\n"
            "comes from the run, and a lesson fails if what it teaches did not happen.\n",
        .options = options,
        .operands = true,
    };
    int code, first = cli_parse(&syntax, argc, argv, &code);
    if (first < 0)
        return code;
    if (argc - first > !list)
        return cli_usage_error("lab", "unexpected '%s'", argv[argc - 1]);
    if (first == argc) {
        list_lessons();
        if (!list)
            puts("\nRun one with `mclab lab NAME`. Add --step to watch it in the dashboard.");
        return CLI_OK;
    }
    cli_suggestion nearest = {.typed = argv[first]};
    for (size_t i = 0; i < MCL_COUNT(lessons); i++) {
        if (!strcasecmp(argv[first], lessons[i]->name))
            return cli_stage_run(lessons[i], step);
        cli_suggest_consider(&nearest, lessons[i]->name);
    }
    return cli_usage_error("lab", "no lesson named '%s'%s", argv[first],
                           nearest.text[0] ? nearest.text : "; `mclab lab --list` has them");
}
