#include "harness/link/pipe.h"

#include <stdlib.h>

enum {
    /* An empty pipe keeps a buffer up to this size for the next bytes. */
    KEPT_MAX = 4 * MCL_PIPE_ARRIVED_MAX
};

typedef struct mcl_pipe_stage {
    struct mcl_pipe_stage *next;
    void (*step)(mcl_stage *stage, int64_t now_ns);
    uint64_t start; /* the position in the stream from which the stage counts */
    mcl_stage stage;
} pipe_stage;

void mcl_pipe_free(mcl_pipe *pipe)
{
    while (pipe->stages)
        mcl_pipe_remove_fault(pipe, pipe->stages->stage.fault);
    mcl_buffer_free(&pipe->bytes);
}

bool mcl_pipe_add_fault(mcl_pipe *pipe, const mcl_fault *fault, uint64_t seed)
{
    pipe_stage *added = calloc(1, sizeof *added);
    if (!added)
        return false;
    added->step = mcl_fault_type_of(fault->kind)->step;
    added->start = pipe->arrived;
    added->stage.fault = fault;
    added->stage.random.state = seed;
    *(pipe->stages ? &pipe->last_stage->next : &pipe->stages) = added;
    pipe->last_stage = added;
    return true;
}

void mcl_pipe_remove_fault(mcl_pipe *pipe, const mcl_fault *fault)
{
    pipe_stage *before = NULL, *removed = pipe->stages;
    for (; removed && removed->stage.fault != fault; removed = removed->next)
        before = removed;
    if (!removed)
        return;
    *(before ? &before->next : &pipe->stages) = removed->next;
    if (pipe->last_stage == removed)
        pipe->last_stage = before;
    pipe->broken |= removed->stage.lost && !pipe->end_arrived;
    mcl_buffer_free(&removed->stage.queue);
    free(removed);
}

void mcl_pipe_send(mcl_pipe *pipe, mcl_bytes bytes)
{
    mcl_buffer_append(&pipe->bytes, bytes);
    if (pipe->bytes.failed)
        pipe->broken = true;
    else
        pipe->sent += bytes.size;
}

/* Frees the memory of bytes from `position` on, which will never arrive. */
static void drop_from(mcl_pipe *pipe, uint64_t position)
{
    size_t kept = MCL_MIN((size_t)(position - pipe->taken), mcl_buffer_size(&pipe->bytes));
    pipe->bytes.end = pipe->bytes.start + kept;
}

static void garble(mcl_pipe *pipe, uint64_t position)
{
    uint64_t index = position - pipe->taken;
    if (index < mcl_buffer_size(&pipe->bytes)) /* or a later fault has lost it */
        ((unsigned char *)pipe->bytes.memory)[pipe->bytes.start + index] ^= 0xff;
}

bool mcl_pipe_step(mcl_pipe *pipe, int64_t now_ns)
{
    pipe->due_ns = 0;
    if (pipe->end_arrived || pipe->broken) {
        drop_from(pipe, pipe->arrived);
        return false;
    }

    uint64_t position = pipe->sent;
    bool end = pipe->end_sent, moved = false;
    for (pipe_stage *at = pipe->stages; at; at = at->next) {
        mcl_stage *stage = &at->stage;
        uint64_t passed_before = stage->passed;
        stage->offered = position - at->start;
        stage->end_offered = end;
        at->step(stage, now_ns);

        moved |= stage->passed != passed_before;
        position = at->start + stage->passed;
        end = stage->end_passed;
        pipe->broken |= stage->reset;
        if (stage->garbled)
            garble(pipe, at->start + stage->fault->bytes);
        if (stage->lost) {
            drop_from(pipe, position);
            pipe->hole = pipe->has_hole ? MCL_MIN(pipe->hole, position) : position;
            pipe->has_hole = true;
        }
        if (stage->due_ns > now_ns && (!pipe->due_ns || stage->due_ns < pipe->due_ns))
            pipe->due_ns = stage->due_ns;
    }
    if (pipe->broken)
        return false;
    moved |= position != pipe->arrived || end;
    pipe->arrived = position;
    pipe->end_arrived = end;
    return moved;
}

void mcl_pipe_take(mcl_pipe *pipe, size_t size)
{
    pipe->taken += size;
    mcl_buffer_consume(&pipe->bytes, size);
    if (mcl_buffer_size(&pipe->bytes) == 0 && pipe->bytes.capacity > KEPT_MAX)
        mcl_buffer_free(&pipe->bytes);
}
