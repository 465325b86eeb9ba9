#include "cli/explore/command.h"

#include <errno.h>
#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cli/explore/complaint.h"
#include "common/monotonic.h"
#include "common/thread.h"

enum {
    WATCH_EVERY_MS = 20
};

static const int stopping_signals[] = {SIGHUP, SIGINT, SIGQUIT, SIGTERM};

/* The watchdog */

static void kill_overdue(cli_command *command)
{
    sigset_t pending;
    sigpending(&pending);
    for (size_t i = 0; i < MCL_COUNT(stopping_signals); i++) {
        if (sigismember(&pending, stopping_signals[i]))
            command->signal = stopping_signals[i];
    }
    for (size_t i = 0; i < MCL_COUNT(command->children); i++) {
        cli_child *child = &command->children[i];
        child->timed_out |= child->group && mcl_monotonic_ms() > child->deadline_ms;
        if (child->group && (child->timed_out || command->signal))
            kill(-child->group, SIGKILL);
    }
}

static void *watch(void *argument)
{
    cli_command *command = argument;
    pthread_mutex_lock(&command->lock);
    while (!command->finished) {
        kill_overdue(command);
        mcl_condition_wait(&command->finishing, &command->lock,
                           mcl_monotonic_ns() + WATCH_EVERY_MS * MCL_NS_PER_MS);
    }
    pthread_mutex_unlock(&command->lock);
    return NULL;
}

int cli_command_open(cli_command *command, char **words)
{
    *command = (cli_command){.words = words, .lock = PTHREAD_MUTEX_INITIALIZER};
    sigset_t blocked;
    sigemptyset(&blocked);
    for (size_t i = 0; i < MCL_COUNT(stopping_signals); i++)
        sigaddset(&blocked, stopping_signals[i]);
    pthread_sigmask(SIG_BLOCK, &blocked, &command->original_mask);
    signal(SIGCHLD, SIG_DFL); /* were it ignored, exit codes would be lost */
    mcl_condition_init(&command->finishing);
    return mcl_thread_start(&command->watchdog, watch, command);
}

void cli_command_close(cli_command *command)
{
    pthread_mutex_lock(&command->lock);
    command->finished = true;
    pthread_cond_signal(&command->finishing);
    pthread_mutex_unlock(&command->lock);
    pthread_join(command->watchdog, NULL);
    pthread_cond_destroy(&command->finishing);
}

/* One run */

/* Returns 0 or an errno. */
static int spawn(const cli_command *command, char **environment, int output, pid_t *child)
{
    posix_spawnattr_t attributes;
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &command->original_mask);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETPGROUP);
    posix_spawn_file_actions_t files;
    posix_spawn_file_actions_init(&files);
    posix_spawn_file_actions_adddup2(&files, output, STDOUT_FILENO);
    posix_spawn_file_actions_adddup2(&files, output, STDERR_FILENO);
    posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    int cause =
        posix_spawnp(child, command->words[0], &files, &attributes, command->words, environment);
    posix_spawn_file_actions_destroy(&files);
    posix_spawnattr_destroy(&attributes);
    return cause;
}

/* Returns the file that takes its output, or NULL if it was not started. */
static FILE *start(cli_command *command, const cli_launch *launch, char **environment,
                   const mcl_run *run)
{
    cli_child *child = &command->children[run->job];
    pthread_mutex_lock(&command->lock);
    FILE *output = tmpfile();
    int cause = !output || fcntl(fileno(output), F_SETFD, FD_CLOEXEC) != 0 ? errno : 0;
    pid_t started = 0;
    if (output && !cause && !command->signal) {
        cli_launch_allow_descriptors(launch, false);
        cause = spawn(command, environment, fileno(output), &started);
        cli_launch_allow_descriptors(launch, true);
    }
    command->spawn_failure = cause ? cause : command->spawn_failure;
    *child = (cli_child){
        .group = cause ? 0 : started,
        .deadline_ms = run->timeout_ms ? mcl_monotonic_ms() + run->timeout_ms : INT64_MAX,
    };
    pthread_mutex_unlock(&command->lock);
    if (output && !child->group)
        fclose(output);
    return child->group ? output : NULL;
}

mcl_run_outcome cli_command_run(cli_command *command, const cli_launch *launch, char **environment,
                                mcl_run *run)
{
    FILE *output = start(command, launch, environment, run);
    if (!output)
        return MCL_RUN_CANCELLED;

    /* Until the child is reaped, no other process can get its number. */
    cli_child *child = &command->children[run->job];
    pid_t group = child->group;
    while (waitid(P_PID, (id_t)group, &(siginfo_t){0}, WEXITED | WNOWAIT) != 0 && errno == EINTR)
        continue;
    pthread_mutex_lock(&command->lock);
    child->group = 0;
    bool cancelled = command->signal != 0, timed_out = child->timed_out;
    pthread_mutex_unlock(&command->lock);
    int status = 0;
    kill(-group, SIGKILL);
    waitpid(group, &status, 0);

    if (status != 0)
        cli_read_complaint(output, status, timed_out, run);
    fclose(output);
    if (cancelled)
        return MCL_RUN_CANCELLED;
    return status == 0 ? MCL_RUN_PASSED : timed_out ? MCL_RUN_TIMED_OUT : MCL_RUN_FAILED;
}
