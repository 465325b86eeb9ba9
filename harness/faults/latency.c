/* Each packet is late by its own draw, but none overtakes another: this is TCP. */
#include "harness/faults/fault.h"

enum {
    /* Packets that are due in the same millisecond become one, so this lasts for a minute. */
    PACKETS_MAX = 65536
};

/* Bytes that were offered together. The stage's queue holds these, oldest first. */
typedef struct packet {
    uint64_t end;
    int64_t due_ms;
} packet;

static size_t count_packets(const mcl_stage *stage)
{
    return mcl_buffer_size(&stage->queue) / sizeof(packet);
}

static packet packet_at(const mcl_stage *stage, size_t index)
{
    packet found;
    memcpy(&found, mcl_buffer_bytes(&stage->queue).data + index * sizeof found, sizeof found);
    return found;
}

static void queue_new_bytes(mcl_stage *stage, int64_t now_ns)
{
    size_t count = count_packets(stage);
    packet last = count ? packet_at(stage, count - 1) : (packet){.end = stage->passed};
    if (stage->offered == last.end)
        return;

    int64_t delay_ms =
        mcl_jittered(&stage->random, stage->fault->delay_ms, stage->fault->jitter_ms);
    int64_t now_ms = (now_ns + MCL_NS_PER_MS - 1) / MCL_NS_PER_MS;
    packet added = {stage->offered, MCL_MAX(delay_ms ? now_ms + delay_ms : 0, last.due_ms)};
    if (count == PACKETS_MAX || (count && added.due_ms == last.due_ms))
        stage->queue.end -= sizeof last; /* the last packet grows */
    mcl_buffer_append(&stage->queue, (mcl_bytes){(const char *)&added, sizeof added});
    stage->reset = stage->queue.failed;
}

static void step(mcl_stage *stage, int64_t now_ns)
{
    queue_new_bytes(stage, now_ns);
    stage->due_ns = 0;
    while (count_packets(stage) && !stage->due_ns) {
        packet first = packet_at(stage, 0);
        if (first.due_ms * MCL_NS_PER_MS > now_ns) {
            stage->due_ns = first.due_ms * MCL_NS_PER_MS;
        } else {
            stage->passed = first.end;
            mcl_buffer_consume(&stage->queue, sizeof first);
        }
    }
    mcl_stage_pass_end(stage);
}

const mcl_fault_type mcl_latency_fault = {
    .name = "latency",
    .summary = "bytes arrive delay_ms +/- jitter_ms late",
    .step = step,
};
