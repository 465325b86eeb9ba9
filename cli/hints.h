/* What to leave out of a check, as options of `mclab run` give it. */
#ifndef MCL_CLI_HINTS_H
#define MCL_CLI_HINTS_H

#include <mclab/history.h>

/* Each is NULL, or words separated by spaces. */
typedef struct cli_hints {
    const char *keys;     /* patterns */
    const char *kinds;    /* commas separate these too */
    const char *separate; /* lists of nodes, such as 0,1 */
} cli_hints;

/* Fails as the mcl_history functions for hints do. */
mcl_status cli_hints_give(const cli_hints *hints, mcl_history *history, mcl_error *error);

#endif
