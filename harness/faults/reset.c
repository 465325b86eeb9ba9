/* "Connection reset by peer" in the middle of an exchange. An idle connection is left alone. */
#include "harness/faults/fault.h"

static void step(mcl_stage *stage, int64_t now_ns)
{
    stage->reset = mcl_stage_swallow(stage, now_ns);
}

const mcl_fault_type mcl_reset_fault = {
    .name = "reset",
    .summary = "nothing arrives; reset delay_ms after the first lost byte",
    .step = step,
};
