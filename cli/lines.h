/* Reads standard input a line at a time, however it was saved: with LF or CRLF, with a byte-order
 * mark, or as UTF-16. Output is flushed before each wait for input, so another program can hold a
 * conversation through a pipe. */
#ifndef MCL_CLI_LINES_H
#define MCL_CLI_LINES_H

#include "common/buffer.h"

enum {
    CLI_LINES_ENOUGH = -1
};

/* Returns CLI_OK to go on, CLI_LINES_ENOUGH to stop, or the exit code of a failure. */
typedef int cli_line_handler(void *context, mcl_bytes line);

/* Returns the exit code, having reported its own failures in the name of `command`. */
int cli_read_lines(const char *command, size_t line_max_bytes, cli_line_handler *handler,
                   void *context);

#endif
