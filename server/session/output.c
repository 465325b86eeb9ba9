#include "server/session/output.h"

void mcl_output_borrow(mcl_output *output)
{
    mcl_thread_state *thread = output->thread;
    if (!output->bytes.memory && thread->spare_count > 0) {
        output->bytes = thread->spares[--thread->spare_count];
        thread->spare_bytes -= output->bytes.capacity;
    }
}

void mcl_output_give_back(mcl_output *output)
{
    mcl_thread_state *thread = output->thread;
    if (mcl_output_size(output) > 0)
        return;
    if (!output->bytes.memory || thread->spare_count == MCL_SPARES_MAX ||
        thread->spare_bytes + output->bytes.capacity > MCL_SPARE_BYTES_MAX) {
        mcl_buffer_free(&output->bytes);
    } else {
        mcl_buffer_clear(&output->bytes);
        thread->spares[thread->spare_count++] = output->bytes;
        thread->spare_bytes += output->bytes.capacity;
        output->bytes = (mcl_buffer){0};
    }
}

void mcl_output_add_large_value(mcl_output *output, mcl_hit *hit)
{
    mcl_piece piece = mcl_item_first_piece(hit->item);
    if (hit->value_size >= MCL_PIN_MIN && output->end_pin < MCL_PINS_MAX && mcl_hit_pin(hit)) {
        output->pins[output->end_pin++] = (mcl_pin){
            .position = output->position + mcl_buffer_size(&output->bytes),
            .item = hit->item,
            .piece = piece,
            .unsent = hit->value_size,
        };
        output->pinned += hit->value_size;
        return;
    }
    for (; piece.data; piece = mcl_piece_next(piece))
        mcl_buffer_append(&output->bytes, (mcl_bytes){piece.data, piece.size});
}

static void unpin(mcl_output *output, const mcl_pin *pin)
{
    output->pinned -= pin->unsent;
    mcl_store_unpin(output->thread->worker, pin->item);
    if (output->first_pin == output->end_pin)
        output->first_pin = output->end_pin = 0;
}

void mcl_output_truncate(mcl_output *output, size_t size)
{
    /* A value never starts a reply, so a pin right at the cut ends an earlier one. */
    while (output->end_pin > 0 &&
           output->pins[output->end_pin - 1].position > output->position + size)
        unpin(output, &output->pins[--output->end_pin]);
    output->bytes.end = output->bytes.start + size;
}

static size_t add_part(struct iovec *parts, size_t count, size_t max, const char *data, size_t size)
{
    if (size > 0 && count < max)
        parts[count++] = (struct iovec){(void *)data, size};
    return count;
}

size_t mcl_output_gather(const mcl_output *output, struct iovec *parts, size_t max)
{
    mcl_bytes bytes = mcl_buffer_bytes(&output->bytes);
    size_t count = 0, done = 0;
    for (uint32_t i = output->first_pin; i < output->end_pin; i++) {
        size_t before = output->pins[i].position - output->position;
        count = add_part(parts, count, max, bytes.data + done, before - done);
        done = before;
        for (mcl_piece p = output->pins[i].piece; p.data && count < max; p = mcl_piece_next(p))
            count = add_part(parts, count, max, p.data, p.size);
    }
    return add_part(parts, count, max, bytes.data + done, bytes.size - done);
}

/* Each of these drops at most `size` bytes from the front, and returns how many. */

static size_t drop_copied(mcl_output *output, size_t size)
{
    size_t before_pin = output->end_pin > 0
                            ? output->pins[output->first_pin].position - output->position
                            : mcl_buffer_size(&output->bytes);
    size = MCL_MIN(size, before_pin);
    mcl_buffer_consume(&output->bytes, size);
    output->position += size;
    return size;
}

static size_t drop_pinned(mcl_output *output, size_t size)
{
    mcl_pin *pin = &output->pins[output->first_pin];
    if (size >= pin->unsent) {
        output->first_pin++;
        unpin(output, pin);
        return pin->unsent;
    }
    pin->unsent -= size;
    output->pinned -= size;
    size_t rest = size;
    for (; rest >= pin->piece.size; pin->piece = mcl_piece_next(pin->piece))
        rest -= pin->piece.size;
    pin->piece.data += rest;
    pin->piece.size -= rest;
    return size;
}

void mcl_output_sent(mcl_output *output, size_t size)
{
    size -= drop_copied(output, size);
    while (size > 0 && output->end_pin > 0) {
        size -= drop_pinned(output, size);
        size -= drop_copied(output, size);
    }
    mcl_output_give_back(output);
}

void mcl_output_free(mcl_output *output)
{
    mcl_output_sent(output, mcl_output_size(output));
}
