/* The node is reachable and says no, as one that is out of memory does. */
#include "harness/faults/fault.h"

static mcl_effect decide(const mcl_fault *fault, mcl_random *random)
{
    (void)random;
    return (mcl_effect){
        .decision = MCL_DECISION_ERROR,
        .message = fault->message[0] ? fault->message : "injected fault",
    };
}

const mcl_fault_type mcl_error_fault = {
    .name = "error",
    .summary = "the command is not run, and is answered SERVER_ERROR with `message`",
    .decide = decide,
};
