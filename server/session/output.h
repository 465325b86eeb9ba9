/* Replies that wait to be sent. Lines and small values are copied into one buffer. A large value
 * stays in its item, pinned, and only its place in the stream is noted:
 *
 *   bytes:  VALUE a 0 2\r\nhi\r\nVALUE b 0 500000\r\n \r\nEND\r\n
 *                                                    ^
 *   pins:                                      item b, at this position
 *
 * An idle connection owns no buffer: it borrows one of its worker's, and gives it back once all is
 * sent. */
#ifndef MCL_SERVER_SESSION_OUTPUT_H
#define MCL_SERVER_SESSION_OUTPUT_H

#include "common/os/iovec.h"
#include "server/engine/thread_state.h"

enum {
    /* With this much unsent, a session stops running requests. One reply can overshoot it. */
    MCL_OUTPUT_LIMIT = 256 * 1024,
    /* Below this, copying a value is cheaper than pinning it. */
    MCL_PIN_MIN = 16 * 1024,
    MCL_PINS_MAX = MCL_OUTPUT_LIMIT / MCL_PIN_MIN
};

typedef struct mcl_pin {
    uint64_t position; /* it follows this many copied bytes, counted from the session's start */
    mcl_item *item;
    mcl_piece piece; /* the first one that is not all sent */
    size_t unsent;
} mcl_pin;

typedef struct mcl_output {
    mcl_thread_state *thread;
    mcl_buffer bytes;
    uint64_t position; /* of the first byte in `bytes` */
    size_t pinned;     /* unsent bytes in all the pins */
    uint32_t first_pin, end_pin;
    mcl_pin pins[MCL_PINS_MAX];
} mcl_output;

static inline size_t mcl_output_size(const mcl_output *output)
{
    return mcl_buffer_size(&output->bytes) + output->pinned;
}

static inline bool mcl_output_is_full(const mcl_output *output)
{
    return mcl_output_size(output) >= MCL_OUTPUT_LIMIT;
}

/* Before writing replies, and after. */
void mcl_output_borrow(mcl_output *output);
void mcl_output_give_back(mcl_output *output);

/* The slow half of mcl_output_add_value(). */
void mcl_output_add_large_value(mcl_output *output, mcl_hit *hit);

static inline void mcl_output_add_value(mcl_output *output, mcl_hit *hit)
{
    if (hit->value_size < MCL_PIN_MIN && hit->value.size == hit->value_size)
        mcl_buffer_append(&output->bytes, hit->value);
    else
        mcl_output_add_large_value(output, hit);
}

/* Takes back all that was added since `bytes` had `size` bytes. The caller holds no hit. */
void mcl_output_truncate(mcl_output *output, size_t size);

/* As mcl_session_gather() and mcl_session_sent(). */
size_t mcl_output_gather(const mcl_output *output, struct iovec *parts, size_t max);
void mcl_output_sent(mcl_output *output, size_t size);

void mcl_output_free(mcl_output *output);

#endif
