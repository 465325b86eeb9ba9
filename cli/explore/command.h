/* Runs the user's command, many times and several at once. Each run is a process group of its own
 * with no terminal, and the whole group is killed when the run is over. */
#ifndef MCL_CLI_EXPLORE_COMMAND_H
#define MCL_CLI_EXPLORE_COMMAND_H

#include <pthread.h>
#include <signal.h>

#include <mclab/explore.h>

#include "cli/launch.h"

typedef struct cli_child {
    pid_t group; /* 0 between runs */
    int64_t deadline_ms;
    bool timed_out;
} cli_child;

typedef struct cli_command {
    char **words;
    sigset_t original_mask;
    pthread_t watchdog;

    pthread_mutex_t lock; /* for the rest */
    pthread_cond_t finishing;
    bool finished;
    int signal; /* that told us to stop, or 0 */
    cli_child children[MCL_EXPLORE_JOBS_MAX];
    int spawn_failure; /* an errno, or 0 */
} cli_command;

/* Blocks the signals that end a search, so call it before any thread starts. Returns 0 or an
 * errno, and then leaves nothing to close. */
int cli_command_open(cli_command *command, char **words);
void cli_command_close(cli_command *command);

/* Runs it once beside the launch's cluster, and fills in the run's message and symptom. */
mcl_run_outcome cli_command_run(cli_command *command, const cli_launch *launch, char **environment,
                                mcl_run *run);

#endif
