/* Turns the control API's answers into lines for people. Keys and values are escaped. */
#ifndef MCL_CLI_CTL_SHOW_H
#define MCL_CLI_CTL_SHOW_H

#include "control/json.h"

/* Appends what `mclab ctl VERB` prints; nothing, for most verbs that only change something. */
void cli_show(mcl_buffer *out, const char *verb, const json_t *answer);

#endif
