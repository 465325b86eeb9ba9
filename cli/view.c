/* mclab view: the dashboard on an exported history, until it is told to stop. */
#include <signal.h>
#include <stdio.h>

#include "cli/args.h"
#include "cli/subcommands.h"
#include "control/control.h"
#include "control/history_file.h"

static int serve(mcl_history *history, const char *path, uint16_t port, bool json)
{
    sigset_t stop;
    sigemptyset(&stop);
    sigaddset(&stop, SIGINT);
    sigaddset(&stop, SIGTERM);
    pthread_sigmask(SIG_BLOCK, &stop, NULL);

    control_server *control;
    mcl_error error;
    const control_options options = {.port = port, .saved = history, .saved_path = path};
    if (control_start(NULL, &options, &control, &error) != MCL_OK)
        return cli_failure("view", "%s", error.message);
    if (json)
        printf("{\"control\": \"%s\"}\n", control_url(control));
    else
        printf("dashboard   %s\n\nOpen it in a browser. Ctrl-C stops it.\n", control_url(control));
    int received;
    if (fflush(stdout) == 0)
        sigwait(&stop, &received);
    control_stop(control);
    return CLI_OK;
}

int cli_view(int argc, char **argv)
{
    uint64_t port = 0;
    bool json = false;
    const cli_option options[] = {
        {"control", "PORT", "the port of the dashboard [a free one]", .number = &port,
         .max = UINT16_MAX},
        {"json", NULL, "print its address as one line of JSON", .flag = &json},
        {0},
    };
    const cli_syntax syntax = {
        .usage = "FILE [OPTIONS]",
        .description = "Serves the dashboard on a history that a failed test, `--export` or `ctl "
                       "export` saved:\nits timeline, its anomalies and the story of each key. A "
                       "FILE of - is standard input.\n",
        .options = options,
        .operands = true};
    int code, first = cli_parse(&syntax, argc, argv, &code);
    if (first < 0)
        return code;
    if (first == argc)
        return cli_usage_error("view", "name the file of an exported history");
    if (argc - first > 1)
        return cli_usage_error("view", "unexpected '%s'", argv[first + 1]);

    mcl_history *history;
    mcl_error error;
    if (control_history_load(argv[first], &history, &error) != MCL_OK)
        return cli_failure("view", "%s", error.message);
    code = serve(history, argv[first], (uint16_t)port, json);
    mcl_history_destroy(history);
    return code;
}
