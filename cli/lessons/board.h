/* Follows one key through a cluster: a row for each step, with what every node then holds.
 *
 *     step                  reply        node 0    node 1    node 2
 *     set price v1          stored       -         v1        -
 *     node 1 is cut off                  -         (v1)      -
 */
#ifndef MCL_CLI_LESSONS_BOARD_H
#define MCL_CLI_LESSONS_BOARD_H

#include "cli/lessons/stage.h"

typedef struct cli_board {
    cli_stage *stage;
    const char *key;
    const char *latest; /* the last value that was set; other copies are marked as stale */
} cli_board;

/* Prints the headings. */
cli_board cli_board_start(cli_stage *stage, const char *key);

__attribute__((format(printf, 3, 4))) void cli_board_row(const cli_board *board, const char *reply,
                                                         const char *format, ...);

/* `who` starts the step, as "" or "A: ". */
void cli_board_set(cli_board *board, mcl_client *client, const char *who, const char *value);

/* The value must be `expected`, or the get must miss if that is NULL. */
void cli_board_get(const cli_board *board, mcl_client *client, const char *who,
                   const char *expected);

void cli_board_cut(const cli_board *board, uint32_t node);

/* Heals the node, and has `client` take it back unless that is NULL. */
void cli_board_heal(const cli_board *board, uint32_t node, mcl_client *client);

/* How many anomalies the checker finds. With `explain`, it prints what it says of the first. */
size_t cli_board_anomalies(const cli_board *board, bool explain);

#endif
