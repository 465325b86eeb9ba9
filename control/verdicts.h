/* The bodies of /v1/check and /v1/why, which need only a history: a cluster's, or one that
 * `mclab ctl --history` has read from a file. Both fail as the functions of mclab/history.h do. */
#ifndef MCL_CONTROL_VERDICTS_H
#define MCL_CONTROL_VERDICTS_H

#include <mclab/history.h>

#include "common/buffer.h"

mcl_status control_answer_check(mcl_history *history, mcl_buffer *body, mcl_error *error);
mcl_status control_answer_why(mcl_history *history, mcl_bytes key, mcl_buffer *body,
                              mcl_error *error);

#endif
