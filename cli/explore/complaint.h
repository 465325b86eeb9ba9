/* Picks from a failed command's output the few lines that say what went wrong. */
#ifndef MCL_CLI_EXPLORE_COMPLAINT_H
#define MCL_CLI_EXPLORE_COMPLAINT_H

#include <stdio.h>

#include <mclab/explore.h>

/* Fills in the run's message and symptom. `status` is from waitpid(). */
void cli_read_complaint(FILE *output, int status, bool timed_out, mcl_run *run);

#endif
