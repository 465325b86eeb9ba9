/* One piece passes in each step, so each is a write of its own. */
#include "harness/faults/fault.h"

static void step(mcl_stage *stage, int64_t now_ns)
{
    if (stage->passed < stage->offered && now_ns >= stage->due_ns) {
        const mcl_fault *fault = stage->fault;
        uint64_t size = (uint64_t)mcl_jittered(&stage->random, fault->bytes, fault->jitter_bytes);
        stage->passed += MCL_MIN(MCL_MAX(size, 1), stage->offered - stage->passed);
        stage->due_ns = now_ns + fault->delay_ms * MCL_NS_PER_MS;
    }
    mcl_stage_pass_end(stage);
}

const mcl_fault_type mcl_slice_fault = {
    .name = "slice",
    .summary = "bytes arrive in pieces of bytes +/- jitter_bytes, delay_ms apart",
    .step = step,
};
