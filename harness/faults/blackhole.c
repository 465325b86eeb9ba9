/* Silence in both directions. A whole node's black hole is this fault on all its connections, and
 * a listener that ignores new ones. */
#include "harness/faults/fault.h"

static void step(mcl_stage *stage, int64_t now_ns)
{
    mcl_stage_swallow(stage, now_ns);
}

const mcl_fault_type mcl_blackhole_fault = {
    .name = "blackhole",
    .summary = "nothing arrives either way; give pid or source to cut off one client",
    .cuts_off = true,
    .step = step,
};
