/* A subcommand's options as one table, which both parses them and prints --help. */
#ifndef MCL_CLI_ARGS_H
#define MCL_CLI_ARGS_H

#include <stdbool.h>
#include <stdint.h>

/* Exactly one of the four targets is set. It keeps its value if the option is not given. */
typedef struct cli_option {
    const char *name;  /* without the dashes; NULL ends the table */
    const char *value; /* what --help calls its value */
    const char *help;
    bool *flag;
    const char **text;
    uint64_t *number;
    double *real;
    uint64_t min, max; /* for `number` and `real` */
    char letter;       /* an optional short form */
} cli_option;

typedef struct cli_syntax {
    const char *usage;       /* what follows "mclab NAME" */
    const char *description; /* whole lines */
    const cli_option *options;
    bool operands;        /* words that are not options are allowed, */
    bool stop_at_operand; /* and the first one ends the options */
} cli_syntax;

/* Returns the index in argv, which it may reorder, of the first operand. After --help or a
 * mistake it has printed what is needed, and returns -1 with the exit code in *code. */
int cli_parse(const cli_syntax *syntax, int argc, char **argv, int *code);

/* Both print "mclab COMMAND: message" to stderr, with control bytes escaped, and return the exit
 * code. `command` may be NULL. */
__attribute__((format(printf, 2, 3))) int cli_usage_error(const char *command, const char *format,
                                                          ...);
__attribute__((format(printf, 2, 3))) int cli_failure(const char *command, const char *format, ...);

#endif
