/* mclab explore: runs a command under one schedule after another, and reports what breaks it. The
 * search itself is in harness/explore. */
#include <errno.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/explore/command.h"
#include "cli/scheduled.h"
#include "cli/subcommands.h"
#include "common/monotonic.h"

#define PLAIN_IN_A_SHELL "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789@%+=:,./_-"

enum {
    OWN_OPTIONS = 8,
    SEEDS_TRIED = 16,
    KILLED_BY = 128,
    TERMINAL_PROGRESS_MS = 100,
    LOG_PROGRESS_MS = 10000
};

typedef struct explorer {
    cli_launch asked; /* never started: each job has a copy */
    cli_option options[OWN_OPTIONS + CLI_LAUNCH_OPTIONS + 1];
    uint64_t budget, jobs;
    double timeout_s;
    const char *faults, *accept, *histories;
    bool json, check;

    cli_command command;
    size_t started;
    cli_launch launches[MCL_EXPLORE_JOBS_MAX];
    mcl_cluster *clusters[MCL_EXPLORE_JOBS_MAX];
    mcl_error failures[MCL_EXPLORE_JOBS_MAX]; /* why a job could not run the command, or "" */
    int64_t next_progress_ms;
} explorer;

/* Running */

static void show_progress(explorer *e, const mcl_run *run)
{
    bool terminal = isatty(STDERR_FILENO);
    if ((e->json && !terminal) || mcl_monotonic_ms() < e->next_progress_ms)
        return;
    if (terminal || e->next_progress_ms)
        fprintf(stderr, "%srun %u, %u schedules to go, %u found%s", terminal ? "\r\033[K" : "",
                run->number, run->waiting, run->found, terminal ? "" : "\n");
    e->next_progress_ms = mcl_monotonic_ms() + (terminal ? TERMINAL_PROGRESS_MS : LOG_PROGRESS_MS);
}

static mcl_run_outcome run_once(void *context, mcl_run *run)
{
    explorer *e = context;
    const cli_launch *launch = &e->launches[run->job];
    if (run->job == 0)
        show_progress(e, run);

    cli_scheduled scheduled = {0};
    char **environment;
    mcl_run_outcome outcome = MCL_RUN_CANCELLED;
    if (cli_scheduled_start(&scheduled, launch, run->schedule, run->moves_clock, &environment,
                            &e->failures[run->job]) == MCL_OK)
        outcome = cli_command_run(&e->command, launch, environment, run);
    cli_scheduled_end(&scheduled, launch);
    return outcome;
}

/* Clusters */

/* Findings are confirmed on the first cluster, so a replay must be able to get its addresses. */
static int start_first(explorer *e)
{
    cli_launch *launch = &e->launches[e->started++];
    bool choose_seed = e->asked.seed == 0;
    for (;;) {
        e->asked.seed += choose_seed;
        *launch = e->asked;
        launch->has_other_seeds = choose_seed && launch->seed < SEEDS_TRIED;
        int code = cli_launch_start(launch);
        if (code != CLI_OK || !launch->has_other_seeds || cli_launch_has_seeds_ports(launch))
            return code;
        cli_launch_stop(launch, CLI_OK);
    }
}

static int start_clusters(explorer *e)
{
    int code = start_first(e);
    while (code == CLI_OK && e->started < e->jobs) {
        cli_launch *launch = &e->launches[e->started++];
        *launch = e->asked;
        launch->port = launch->control_port = launch->seed = 0;
        launch->export_path = NULL;
        code = cli_launch_start(launch);
        launch->descriptors = e->launches[0].descriptors;
    }
    for (size_t i = 0; i < e->started; i++)
        e->clusters[i] = e->launches[i].cluster;
    return code;
}

/* The line that replays a finding */

static void add_word(mcl_buffer *line, const char *word)
{
    if (*word && word[strspn(word, PLAIN_IN_A_SHELL)] == '\0') {
        mcl_buffer_printf(line, " %s", word);
        return;
    }
    mcl_buffer_printf(line, " '");
    for (; *word; word++)
        mcl_buffer_printf(line, *word == '\'' ? "'\\''" : "%c", *word);
    mcl_buffer_printf(line, "'");
}

static bool matters_to_replay(const explorer *e, const cli_option *option)
{
    const cli_launch *asked = &e->asked;
    return option->number != &asked->control_port && option->text != &asked->export_path &&
           option->flag != &e->json &&
           (option->number != &asked->seed || asked->seed != CLI_SCHEDULE_SEED);
}

static void write_replay(const explorer *e, char **words, mcl_buffer *before, mcl_buffer *after)
{
    mcl_buffer_printf(before, "mclab run");
    for (const cli_option *option = e->options + OWN_OPTIONS - 1; option->name; option++) {
        if (!matters_to_replay(e, option))
            continue;
        if (option->flag ? *option->flag : option->text && *option->text)
            mcl_buffer_printf(before, " --%s", option->name);
        if (option->text && *option->text) /* a report is often kept in a public log */
            add_word(before, option->text == &e->asked.login ? "USER:PASSWORD" : *option->text);
        if (option->number && *option->number)
            mcl_buffer_printf(before, " --%s %llu", option->name,
                              (unsigned long long)*option->number);
    }
    mcl_buffer_printf(before, " --schedule ");
    mcl_buffer_printf(after, " --");
    for (; *words; words++)
        add_word(after, *words);
}

/* The search */

static int report(const explorer *e, const mcl_exploration *found)
{
    if (isatty(STDERR_FILENO))
        fputs("\r\033[K", stderr);
    if (e->command.spawn_failure) {
        cli_failure("explore", "cannot run '%s': %s", e->command.words[0],
                    strerror(e->command.spawn_failure));
        return CLI_USAGE;
    }
    for (size_t i = 0; i < e->jobs; i++) {
        if (e->failures[i].message[0])
            return cli_failure("explore", "%s", e->failures[i].message);
    }
    if (e->json)
        puts(found->json);
    if (!e->json || !found->explored)
        fputs(found->text, found->explored ? stdout : stderr);
    if (found->failed)
        return CLI_FAILED;
    return e->command.signal ? KILLED_BY + e->command.signal : found->explored ? CLI_OK : CLI_USAGE;
}

static int search(explorer *e, mcl_explore_options *options, char **words)
{
    mcl_buffer before = {0}, after = {0}, prefix = {0};
    write_replay(e, words, &before, &after);
    if (e->histories)
        mcl_buffer_printf(&prefix, "%s/", e->histories);
    options->replay_before = before.memory;
    options->replay_after = after.memory;
    options->history_prefix = prefix.memory;

    mcl_exploration *found = NULL;
    mcl_error error = {"out of memory"};
    if (!before.failed && !after.failed && !prefix.failed)
        mcl_explore(options, &found, &error);
    cli_command_close(&e->command);
    int code = found ? report(e, found) : cli_failure("explore", "%s", error.message);
    mcl_exploration_free(found);
    mcl_buffer_free(&prefix);
    mcl_buffer_free(&after);
    mcl_buffer_free(&before);
    return code;
}

static int explore(explorer *e, char **words)
{
    mcl_explore_options options = {
        .size = sizeof options,
        .run = run_once,
        .context = e,
        .clusters = e->clusters,
        .jobs = (uint32_t)e->jobs,
        .budget = (uint32_t)e->budget,
        .timeout_ms = e->timeout_s > 0 ? (uint32_t)MCL_MAX(e->timeout_s * 1000, 1) : 0,
        .faults = e->faults,
        .accept = e->accept,
    };
    mcl_error error;
    if (mcl_explore_check_options(&options, &error) != MCL_OK)
        return cli_usage_error("explore", "%s", error.message);
    if (e->asked.upstream)
        return cli_usage_error("explore", "schedules cannot see into --upstream servers");
    if (e->histories && mkdir(e->histories, 0777) != 0 && errno != EEXIST)
        return cli_failure("explore", "cannot make %s: %s", e->histories, strerror(errno));
    int cause = cli_command_open(&e->command, words);
    if (cause)
        return cli_failure("explore", "cannot start a thread: %s", strerror(cause));

    int code = start_clusters(e);
    if (code == CLI_OK)
        code = search(e, &options, words);
    else
        cli_command_close(&e->command);
    while (e->started)
        code = cli_launch_stop(&e->launches[--e->started], code);
    return code;
}

static void list_options(explorer *e)
{
    const cli_option own[OWN_OPTIONS] = {
        {"faults", "LIST", "try only these, such as evict,error [all]", .text = &e->faults},
        {"budget", "RUNS", "run the command at most so often [1000]", .number = &e->budget,
         .min = 1, .max = UINT32_MAX},
        {"jobs", "N", "run this many at once, each beside its own cluster [1]", .number = &e->jobs,
         .min = 1, .max = MCL_EXPLORE_JOBS_MAX},
        {"timeout", "SECONDS", "a longer run hangs [6, plus five times a run with no fault]",
         .real = &e->timeout_s, .max = 1000000},
        {"accept", "LIST", "known findings: KIND, KIND:PATTERN or key:PATTERN", .text = &e->accept},
        {"histories", "FOLDER", "save each finding's history there", .text = &e->histories},
        {"check", NULL, "an anomaly fails a run; this is always on", .flag = &e->check},
        cli_launch_client_clock_option(&e->asked), /* from here on, a replay needs them */
    };
    memcpy(e->options, own, sizeof own);
    cli_launch_prepare(&e->asked, "explore", 0, e->options + OWN_OPTIONS);
    for (cli_option *option = e->options; option->name; option++) {
        if (option->flag == &e->asked.json)
            *option = (cli_option){"json", NULL, "print the report as JSON", .flag = &e->json};
        if (option->number == &e->asked.seed)
            option->help = "chooses the ports, and so which node has each key [1]";
    }
}

int cli_explore(int argc, char **argv)
{
    explorer *e = calloc(1, sizeof *e);
    if (!e)
        return cli_failure("explore", "out of memory");
    e->jobs = 1;
    list_options(e);
    const cli_syntax syntax = {
        .usage = "[OPTIONS] -- COMMAND [ARGUMENT...]",
        .description =
            "Runs COMMAND again and again, makes the cache fail at another command each time,\n"
            "and reports what breaks it. COMMAND must use the servers in MCLAB_SERVERS, and exit\n"
            "with 0 when all is well. The faults are evict, restart, error, lose-reply, late,\n"
            "outage, crash, blackout and hang.\n",
        .options = e->options,
        .operands = true,
        .stop_at_operand = true};
    int code, first = cli_parse(&syntax, argc, argv, &code);
    if (first == argc)
        code = cli_usage_error("explore", "name a command after --");
    else if (first >= 0)
        code = explore(e, argv + first);
    free(e);
    return code;
}
