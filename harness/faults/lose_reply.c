/* The command takes effect and the client never hears so: the test of whether it retries an incr.
 * TCP cannot skip one reply and deliver the next, so the connection ends there. */
#include "harness/faults/fault.h"

static mcl_effect decide(const mcl_fault *fault, mcl_random *random)
{
    (void)random;
    return (mcl_effect){
        .decision = MCL_DECISION_LOSE_REPLY,
        .wait_ns = fault->delay_ms * MCL_NS_PER_MS,
    };
}

const mcl_fault_type mcl_lose_reply_fault = {
    .name = "lose-reply",
    .summary = "the command runs, no reply comes, and the connection closes delay_ms later",
    .decide = decide,
};
