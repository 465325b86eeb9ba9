/* One direction of one connection: a queue of bytes, and the faults that they must get past.
 *
 *   receiver <- [ arrived | still on their way ] <- sender
 *
 * It does no I/O and reads no clock. Without faults, bytes arrive in the next step. A zeroed pipe
 * is empty and open. */
#ifndef MCL_HARNESS_LINK_PIPE_H
#define MCL_HARNESS_LINK_PIPE_H

#include "common/buffer.h"
#include "harness/faults/fault.h"

enum {
    /* The sender waits while this much has arrived and not been taken, */
    MCL_PIPE_ARRIVED_MAX = 128 * 1024,
    /* or while this much is in the pipe in all. */
    MCL_PIPE_SIZE_MAX = 4 * 1024 * 1024
};

typedef struct mcl_pipe {
    mcl_buffer bytes;
    uint64_t sent, arrived, taken; /* positions in the stream */
    bool end_sent, end_arrived;
    bool broken;   /* a fault wants a reset, or memory ran out */
    bool has_hole; /* a fault has lost the bytes from `hole` on */
    uint64_t hole;
    int64_t due_ns; /* when a fault wants the next step; 0 for no set time */
    struct mcl_pipe_stage *stages, *last_stage;
} mcl_pipe;

void mcl_pipe_free(mcl_pipe *pipe);

/* Puts a fault after the others; it must outlive its stage. False if memory ran out. */
bool mcl_pipe_add_fault(mcl_pipe *pipe, const mcl_fault *fault, uint64_t seed);

/* Takes a fault out, if it is there. A stream with a hole in it is broken from then on. */
void mcl_pipe_remove_fault(mcl_pipe *pipe, const mcl_fault *fault);

/* The sender's side */

static inline bool mcl_pipe_has_room(const mcl_pipe *pipe)
{
    return !pipe->end_sent && pipe->arrived - pipe->taken < MCL_PIPE_ARRIVED_MAX &&
           mcl_buffer_size(&pipe->bytes) < MCL_PIPE_SIZE_MAX;
}

/* It has no fault and no bytes, so a sender may as well pass it by. */
static inline bool mcl_pipe_is_clear(const mcl_pipe *pipe)
{
    return !pipe->stages && !pipe->broken && !pipe->end_arrived && pipe->sent == pipe->taken;
}

/* Nothing is on its way, so a step would change nothing. */
static inline bool mcl_pipe_is_still(const mcl_pipe *pipe)
{
    return pipe->sent == pipe->arrived && !pipe->end_sent && !pipe->broken;
}

void mcl_pipe_send(mcl_pipe *pipe, mcl_bytes bytes);

/* Lets each fault act. True if bytes or the close got further. */
bool mcl_pipe_step(mcl_pipe *pipe, int64_t now_ns);

/* The receiver's side */

static inline mcl_bytes mcl_pipe_peek(const mcl_pipe *pipe)
{
    return (mcl_bytes){mcl_buffer_bytes(&pipe->bytes).data, (size_t)(pipe->arrived - pipe->taken)};
}

void mcl_pipe_take(mcl_pipe *pipe, size_t size);

/* The close has arrived, and all before it has been taken. */
static inline bool mcl_pipe_finished(const mcl_pipe *pipe)
{
    return pipe->end_arrived && pipe->taken == pipe->arrived;
}

#endif
