/* The key seems to be absent, and stays where it is. */
#include "harness/faults/fault.h"

static mcl_effect decide(const mcl_fault *fault, mcl_random *random)
{
    (void)fault;
    (void)random;
    return (mcl_effect){.decision = MCL_DECISION_MISS};
}

const mcl_fault_type mcl_miss_fault = {
    .name = "miss",
    .summary = "the command is not run, and is answered as a miss or as not stored",
    .decide = decide,
};
