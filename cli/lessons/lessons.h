/* The lessons of `mclab lab`, one file each. */
#ifndef MCL_CLI_LESSONS_LESSONS_H
#define MCL_CLI_LESSONS_LESSONS_H

#include "cli/lessons/stage.h"

extern const cli_lesson cli_lesson_protocol, cli_lesson_slabs, cli_lesson_calcification,
    cli_lesson_lru, cli_lesson_expiry, cli_lesson_cas, cli_lesson_balance, cli_lesson_rehash,
    cli_lesson_failover, cli_lesson_failback, cli_lesson_split, cli_lesson_compression,
    cli_lesson_stampede;

#endif
