/* A get finds a value that makes no sense, as after bad memory or a deployment that changed a
 * format. The reply is well formed, so it is the application's decoder that is put to the test. */
#include "harness/faults/fault.h"

static mcl_effect decide(const mcl_fault *fault, mcl_random *random)
{
    (void)fault;
    (void)random;
    return (mcl_effect){.decision = MCL_DECISION_RUN};
}

const mcl_fault_type mcl_damage_fault = {
    .name = "damage",
    .summary = "a get finds its value overwritten with 0xff, after the first `bytes` bytes",
    .damages_value = true,
    .decide = decide,
};
