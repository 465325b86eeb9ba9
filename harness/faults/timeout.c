/* Silence, as from a firewall that has forgotten the connection, and perhaps a close later. */
#include "harness/faults/fault.h"

static void step(mcl_stage *stage, int64_t now_ns)
{
    if (mcl_stage_swallow(stage, now_ns) && stage->fault->delay_ms)
        stage->end_passed = true;
}

const mcl_fault_type mcl_timeout_fault = {
    .name = "timeout",
    .summary = "nothing arrives; closed delay_ms after the first lost byte (0: never)",
    .step = step,
};
