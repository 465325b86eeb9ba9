/* mclab up: a cluster with its control API and dashboard, until it is told to stop. */
#include <signal.h>

#include <mclab/server_list.h>

#include "cli/launch.h"
#include "cli/subcommands.h"

static void print_welcome(const cli_launch *launch)
{
    const char *url = control_url(launch->control);
    for (size_t i = 0; i < launch->nodes_at_start.count; i++) {
        const mcl_node_info *node = &launch->nodes_at_start.nodes[i];
        printf("node %-6zu %s%s%s\n", i, node->address, node->upstream[0] ? " -> " : "",
               node->upstream);
    }
    if (launch->tls_ca)
        printf("trust       %s\n", launch->tls_ca);
    printf("dashboard   %s\n\n", url);

    char usual[32];
    snprintf(usual, sizeof usual, "http://127.0.0.1:%d", CONTROL_PORT);
    if (strcmp(url, usual) != 0)
        printf("For `mclab ctl`: export MCLAB_CONTROL=%s\n", url);
    puts("Try `mclab ctl partition 0`, `mclab ctl heal 0` and `mclab ctl check`. Ctrl-C stops it.");
    fflush(stdout);
}

int cli_up(int argc, char **argv)
{
    cli_launch launch;
    cli_option options[CLI_LAUNCH_OPTIONS + 1] = {0};
    cli_launch_prepare(&launch, "up", MCL_DEFAULT_PORT, options);
    const cli_syntax syntax = {
        .usage = "[OPTIONS]",
        .description =
            "Runs a memcached cluster and its dashboard until SIGINT, SIGTERM or SIGHUP.\n",
        .options = options};
    int code, received;
    if (cli_parse(&syntax, argc, argv, &code) < 0)
        return code;

    sigset_t stop;
    sigemptyset(&stop);
    struct sigaction on_hangup;
    if (sigaction(SIGHUP, NULL, &on_hangup) == 0 && on_hangup.sa_handler != SIG_IGN) /* nohup */
        sigaddset(&stop, SIGHUP);
    sigaddset(&stop, SIGINT);
    sigaddset(&stop, SIGTERM);
    pthread_sigmask(SIG_BLOCK, &stop, NULL);

    code = cli_launch_start(&launch);
    if (code == CLI_OK && !launch.json)
        print_welcome(&launch);
    if (code == CLI_OK)
        sigwait(&stop, &received);
    return cli_launch_stop(&launch, code);
}
