/* A byte passes once the time to send it has gone by. An idle link saves nothing up. */
#include "harness/faults/fault.h"

#define TICK_NS (10 * MCL_NS_PER_MS)

static void step(mcl_stage *stage, int64_t now_ns)
{
    double ns_per_byte = (double)MCL_NS_PER_S / stage->fault->bytes_per_s;
    if (!stage->sending_since_ns)
        stage->sending_since_ns = now_ns;

    uint64_t earned = (uint64_t)((double)(now_ns - stage->sending_since_ns) / ns_per_byte);
    uint64_t sent = MCL_MIN(earned, stage->offered - stage->passed);
    stage->passed += sent;
    stage->sending_since_ns += (int64_t)((double)sent * ns_per_byte);

    if (stage->passed == stage->offered) {
        stage->sending_since_ns = stage->due_ns = 0;
    } else {
        int64_t rest_ns = (int64_t)((double)(stage->offered - stage->passed) * ns_per_byte);
        stage->due_ns = now_ns + MCL_MIN(rest_ns + 1, TICK_NS);
    }
    mcl_stage_pass_end(stage);
}

const mcl_fault_type mcl_bandwidth_fault = {
    .name = "bandwidth",
    .summary = "each connection carries at most bytes_per_s",
    .step = step,
};
