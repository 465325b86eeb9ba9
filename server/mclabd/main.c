/* mclabd: one server as a daemon, with memcached's flags and exit codes. */
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <sysexits.h>
#include <unistd.h>

#include "server/engine/engine.h"
#include "server/mclabd/process.h"
#include "server/mclabd/say.h"

static void log_line(void *context, const char *line)
{
    (void)context;
    fprintf(stderr, "%s\n", line);
}

static void request_stop(void *context)
{
    (void)context;
    kill(getpid(), SIGTERM);
}

/* Blocks the signals that stop the server, so that they wait for sigwait(). */
static sigset_t prepare_signals(void)
{
    sigset_t stoppers;
    sigemptyset(&stoppers);
    sigaddset(&stoppers, SIGINT);
    sigaddset(&stoppers, SIGTERM);
    sigaddset(&stoppers, SIGUSR1); /* memcached's graceful stop */
    sigprocmask(SIG_BLOCK, &stoppers, NULL);
    signal(SIGHUP, SIG_IGN);
    signal(SIGPIPE, SIG_IGN);
    return stoppers;
}

/* Started with a standard stream closed, we would give its number to a socket. */
static void fill_standard_streams(void)
{
    int fd;
    while ((fd = open("/dev/null", O_RDWR)) >= 0 && fd <= STDERR_FILENO)
        continue;
    if (fd >= 0)
        close(fd);
}

static int prepare_process(const mclabd_settings *settings, int *ready_fd)
{
    fill_standard_streams();
    int exit_code = mclabd_set_limits(settings);
    if (!exit_code)
        exit_code = mclabd_leave_root(settings->user);
    if (!exit_code && settings->daemon)
        exit_code = mclabd_fork(ready_fd);
    return exit_code;
}

static int serve(mclabd_settings *settings)
{
    int ready_fd = -1;
    int exit_code = prepare_process(settings, &ready_fd);
    if (exit_code)
        return exit_code;

    sigset_t stoppers = prepare_signals();
    settings->server.log = log_line;
    settings->server.on_shutdown = settings->allow_shutdown ? request_stop : NULL;
    mcl_server *server;
    mcl_error error;
    mcl_status status = mcl_server_start(&settings->server, &server, &error);
    if (status != MCL_OK)
        return mclabd_say(status == MCL_INVALID ? EX_USAGE : EX_OSERR, "%s", error.message);
    if (settings->lock_memory)
        mclabd_lock_memory();

    /* The path is resolved now, since a daemon moves to the root folder. */
    char *pid_file = NULL;
    if (settings->pid_file) {
        mclabd_write_pid_file(settings->pid_file);
        pid_file = realpath(settings->pid_file, NULL);
    }
    mclabd_write_port_file(server);
    if (settings->daemon)
        mclabd_detach(ready_fd, settings);

    int received;
    sigwait(&stoppers, &received);
    mcl_server_stop(server);
    if (pid_file && settings->daemon)
        unlink(pid_file);
    free(pid_file);
    return EXIT_SUCCESS;
}

int main(int argc, char **argv)
{
    mclabd_settings settings;
    int exit_code = mclabd_parse(&settings, argc, argv);
    if (exit_code)
        return exit_code;
    if (settings.help)
        mclabd_print_help();
    else if (settings.version)
        puts("mclabd " MCL_SERVER_VERSION);
    else if (settings.license)
        puts("mclabd is part of mclab, which is under the MIT licence. It uses libuv (MIT) and\n"
             "xxHash (BSD 2-Clause).");
    else
        return serve(&settings);
    return EXIT_SUCCESS;
}
