/* The stream ends early, which can leave half a request or half a reply. */
#include "harness/faults/fault.h"

static void step(mcl_stage *stage, int64_t now_ns)
{
    (void)now_ns;
    uint64_t limit = stage->fault->bytes;
    stage->passed = MCL_MIN(stage->offered, limit);
    stage->lost = stage->offered > limit;
    /* A limit of 0 waits for a first byte to lose. */
    stage->end_passed = stage->end_offered || stage->offered >= MCL_MAX(limit, 1);
}

const mcl_fault_type mcl_cut_fault = {
    .name = "cut",
    .summary = "closed once `bytes` bytes have passed",
    .step = step,
};
