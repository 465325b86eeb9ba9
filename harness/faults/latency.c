/* Each packet is late by its own draw, but none overtakes another: this is TCP. */
#include "harness/faults/fault.h"

static void queue_new_bytes(mcl_stage *stage, int64_t now_ns)
{
    mcl_packet *packets = stage->latency.packets;
    size_t count = stage->latency.count;
    if (stage->offered == (count ? packets[count - 1].end : stage->passed))
        return;

    int64_t delay_ms =
        mcl_jittered(&stage->random, stage->fault->delay_ms, stage->fault->jitter_ms);
    /* With no slot left, the last packet grows and leaves later. */
    size_t slot = count < MCL_PACKETS_MAX ? stage->latency.count++ : count - 1;
    packets[slot] = (mcl_packet){stage->offered, now_ns + delay_ms * MCL_NS_PER_MS};
}

static void step(mcl_stage *stage, int64_t now_ns)
{
    queue_new_bytes(stage, now_ns);

    mcl_packet *packets = stage->latency.packets;
    size_t due = 0;
    while (due < stage->latency.count && packets[due].due_ns <= now_ns)
        stage->passed = packets[due++].end;
    stage->latency.count -= due;
    memmove(packets, packets + due, stage->latency.count * sizeof *packets);

    stage->due_ns = stage->latency.count ? packets[0].due_ns : 0;
    mcl_stage_pass_end(stage);
}

const mcl_fault_type mcl_latency_fault = {
    .name = "latency",
    .summary = "bytes arrive delay_ms +/- jitter_ms late",
    .step = step,
};
