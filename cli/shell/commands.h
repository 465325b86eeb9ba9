/* The commands of `mclab shell`. Each line of input becomes one line of output. */
#ifndef MCL_CLI_SHELL_COMMANDS_H
#define MCL_CLI_SHELL_COMMANDS_H

#include <mclab/client_nodes.h>

#include "cli/shell/tokens.h"
#include "common/buffer.h"

/* Zero it, and set `client`. */
typedef struct cli_session {
    mcl_client *client;
    bool on_terminal; /* a list takes a line for each entry, and not one line in all */
    bool finished;    /* by `quit` */
    mcl_buffer reply;
    mcl_error error;
    cli_tokens tokens;
} cli_session;

/* Leaves the answer, without a line end, in session->reply; nothing for a blank line, a comment or
 * `quit`. A NUL must follow `line`, which is cut into words in place. */
void cli_session_run(cli_session *session, char *line, size_t size);

/* Frees all but the client. */
void cli_session_free(cli_session *session);

#endif
