/* The key seems to be absent, and stays where it is. */
#include "harness/faults/fault.h"

static mcl_sentence judge(const mcl_fault *fault, mcl_random *random)
{
    (void)fault;
    (void)random;
    return (mcl_sentence){.verdict = MCL_VERDICT_MISS};
}

const mcl_fault_type mcl_miss_fault = {
    .name = "miss",
    .summary = "the command is not run, and is answered as a miss or as not stored",
    .judge = judge,
};
