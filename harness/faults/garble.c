/* One byte changes on its way, as behind a faulty proxy. This puts a client's parser to the test.
 */
#include "harness/faults/fault.h"

static void step(mcl_stage *stage, int64_t now_ns)
{
    (void)now_ns;
    uint64_t victim = stage->fault->bytes;
    stage->garbled = stage->passed <= victim && victim < stage->offered;
    stage->passed = stage->offered;
    mcl_stage_pass_end(stage);
}

const mcl_fault_type mcl_garble_fault = {
    .name = "garble",
    .summary = "once `bytes` bytes have passed, the next one arrives with its bits flipped",
    .step = step,
};
