/* mclab run: a command beside a cluster of its own. Exit codes are those of a shell. */
#include <errno.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cli/launch.h"
#include "cli/run_report.h"
#include "cli/scheduled.h"
#include "cli/subcommands.h"
#include "common/os/signals.h"

enum {
    CANNOT_EXECUTE = 126,
    NOT_FOUND = 127,
    KILLED_BY = 128
};

typedef struct signals {
    sigset_t watched;  /* the child's end, and those that are passed on to it */
    sigset_t original; /* the mask that the child starts with */
} signals;

static void do_nothing(int number)
{
    (void)number;
}

static void take_over_signals(signals *taken)
{
    static const int numbers[] = {SIGCHLD, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2};
    signal(SIGCHLD, do_nothing); /* were it ignored, the exit code would be lost */
    sigemptyset(&taken->watched);
    for (size_t i = 0; i < MCL_COUNT(numbers); i++)
        sigaddset(&taken->watched, numbers[i]);
    pthread_sigmask(SIG_BLOCK, &taken->watched, &taken->original);
}

static int await(pid_t child, const signals *taken)
{
    int status = 0;
    while (waitpid(child, &status, WNOHANG) == 0) {
        bool from_keyboard = false; /* then the child has had it too */
        int number = mcl_os_wait_for_signal(&taken->watched, &from_keyboard);
        if (number > 0 && number != SIGCHLD && !from_keyboard)
            kill(child, number);
    }
    return WIFSIGNALED(status) ? KILLED_BY + WTERMSIG(status) : WEXITSTATUS(status);
}

static int execute(const cli_launch *launch, char **command, char **environment,
                   const signals *taken)
{
    pid_t child;
    posix_spawnattr_t attributes;
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &taken->original);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);
    cli_launch_allow_descriptors(launch, false);
    int cause = posix_spawnp(&child, command[0], NULL, &attributes, command, environment);
    cli_launch_allow_descriptors(launch, true);
    posix_spawnattr_destroy(&attributes);
    if (cause == 0)
        return await(child, taken);
    cli_failure("run", "cannot run '%s': %s", command[0], strerror(cause));
    return cause == ENOENT ? NOT_FOUND : CANNOT_EXECUTE;
}

typedef struct checking {
    bool check, strict;
    const char *schedule;
    cli_hints hints;
} checking;

static int execute_and_report(const cli_launch *launch, const checking *asked, char **command,
                              const signals *taken)
{
    cli_run_report report;
    bool checked = asked->check || asked->strict || asked->schedule;
    if (checked && cli_run_report_begin(&report, launch->cluster, &asked->hints) != CLI_OK)
        return CLI_USAGE;
    cli_scheduled scheduled = {0};
    char **environment = launch->environment;
    int code = asked->schedule ? cli_replay_start(&scheduled, launch, asked->schedule, &environment)
                               : CLI_OK;
    if (code == CLI_OK) {
        code = execute(launch, command, environment, taken);
        if (asked->schedule)
            cli_replay_warn_of_misses(launch);
    }
    /* Judged first: the end of a schedule heals nodes, which no client is left to go back to. */
    int verdict = checked ? cli_run_report_end(&report, asked->strict) : CLI_OK;
    if (asked->schedule)
        cli_scheduled_end(&scheduled, launch);
    code = code == CLI_OK ? verdict : code;
    if (code != CLI_OK && code != NOT_FOUND && code != CANNOT_EXECUTE)
        cli_run_print_circumstances(launch->cluster);
    return code;
}

int cli_run(int argc, char **argv)
{
    cli_launch launch;
    checking asked = {0};
    cli_option options[CLI_LAUNCH_OPTIONS + 8] = {
        {"check", NULL, "fail if the checker finds an anomaly", .flag = &asked.check},
        {"strict", NULL, "--check, and fail on a doubt or a finding before a reset too",
         .flag = &asked.strict},
        {"ignore-keys", "PATTERNS", "leave these keys out of the check, as in 'lock:* tmp:*'",
         .text = &asked.hints.keys},
        {"ignore-kinds", "KINDS", "leave out these kinds of anomaly or doubt",
         .text = &asked.hints.kinds},
        {"separate", "NODES", "check these nodes as caches of their own, as in '0 1,2'",
         .text = &asked.hints.separate},
        {"schedule", "TEXT", "fail at chosen commands, as `explore` says; implies --check",
         .text = &asked.schedule},
        cli_launch_client_clock_option(&launch)};
    cli_launch_prepare(&launch, "run", 0, options + 7);
    const cli_syntax syntax = {
        .usage = "[OPTIONS] -- COMMAND [ARGUMENT...]",
        .description = "Runs COMMAND beside a cluster of its own, and passes on its exit code.\n"
                       "MCLAB_SERVERS (host:port,...) and MCLAB_CONTROL are set for it.\n",
        .options = options,
        .operands = true,
        .stop_at_operand = true};
    int code, first = cli_parse(&syntax, argc, argv, &code);
    if (first < 0)
        return code;
    if (first == argc)
        return cli_usage_error("run", "name a command after --");
    if ((asked.check || asked.strict) && launch.upstream)
        return cli_usage_error("run", "--check cannot see into --upstream servers");
    if (asked.schedule && launch.upstream)
        return cli_usage_error("run", "--schedule cannot see into --upstream servers");
    if (asked.schedule && !launch.seed)
        launch.seed = CLI_SCHEDULE_SEED;

    signals taken;
    take_over_signals(&taken);
    code = cli_launch_start(&launch);
    if (code == CLI_OK)
        code = execute_and_report(&launch, &asked, argv + first, &taken);
    return cli_launch_stop(&launch, code);
}
