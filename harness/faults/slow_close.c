/* Bytes pass as usual, and the receiver learns late that no more will come. */
#include "harness/faults/fault.h"

static void step(mcl_stage *stage, int64_t now_ns)
{
    stage->passed = stage->offered;
    if (stage->end_offered && !stage->due_ns)
        stage->due_ns = now_ns + stage->fault->delay_ms * MCL_NS_PER_MS;
    stage->end_passed = stage->end_offered && now_ns >= stage->due_ns;
}

const mcl_fault_type mcl_slow_close_fault = {
    .name = "slow-close",
    .summary = "a close arrives delay_ms late",
    .step = step,
};
