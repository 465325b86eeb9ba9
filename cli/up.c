/* mclab up: a cluster with its control API and dashboard, until it is told to stop. */
#include <signal.h>
#include <sys/resource.h>

#include <mclab/server_list.h>

#include "cli/launch.h"
#include "cli/subcommands.h"

static void print_welcome(const cli_launch *launch)
{
    const char *url = control_url(launch->control);
    for (size_t i = 0; i < launch->members.count; i++) {
        const mcl_node_info *node = &launch->members.nodes[i];
        printf("node %-6zu %s%s%s\n", i, node->address, node->upstream[0] ? " -> " : "",
               node->upstream);
    }
    printf("dashboard   %s\n\n", url);

    char usual[32];
    snprintf(usual, sizeof usual, "http://127.0.0.1:%d", CONTROL_PORT);
    if (strcmp(url, usual) != 0)
        printf("For `mclab ctl`: export MCLAB_CONTROL=%s\n", url);
    puts("Try `mclab ctl partition 0`, `mclab ctl heal 0` and `mclab ctl check`. Ctrl-C stops it.");
    fflush(stdout);
}

/* Many nodes with many clients each soon pass the usual 1,024. */
static void allow_more_descriptors(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}

int cli_up(int argc, char **argv)
{
    cli_launch launch;
    cli_option options[CLI_LAUNCH_OPTIONS + 1] = {0};
    cli_launch_prepare(&launch, "up", MCL_DEFAULT_PORT, options);
    const cli_syntax syntax = {
        .usage = "[OPTIONS]",
        .description = "Runs a memcached cluster and its dashboard until SIGINT or SIGTERM.\n",
        .options = options};
    int code, received;
    if (cli_parse(&syntax, argc, argv, &code) < 0)
        return code;

    sigset_t stop;
    sigemptyset(&stop);
    sigaddset(&stop, SIGINT);
    sigaddset(&stop, SIGTERM);
    pthread_sigmask(SIG_BLOCK, &stop, NULL);
    allow_more_descriptors();

    code = cli_launch_start(&launch);
    if (code == CLI_OK && !launch.json)
        print_welcome(&launch);
    if (code == CLI_OK)
        sigwait(&stop, &received);
    return cli_launch_stop(&launch, code);
}
