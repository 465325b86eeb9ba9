/* A growing queue of bytes: appended at the end, consumed from the start.
 *
 *   memory: [ consumed | unread | room ]
 *           0        start     end   capacity
 *
 * A zeroed buffer is empty and owns nothing. When it cannot grow, it sets `failed` and stays
 * failed until it is cleared, so a writer appends freely and checks once at the end. Its owner
 * decides how large it may become. */
#ifndef MCL_COMMON_BUFFER_H
#define MCL_COMMON_BUFFER_H

#include "common/bytes.h"
#include "common/os/libc.h"

typedef struct mcl_buffer {
    char *memory;
    size_t start, end, capacity;
    bool failed;
} mcl_buffer;

/* The slow half of mcl_buffer_reserve(). */
char *mcl_buffer_grow(mcl_buffer *buffer, size_t size);

/* Room for `size` more bytes, or NULL. Write there, then call mcl_buffer_commit(). Earlier
 * pointers into the buffer become invalid. */
static inline char *mcl_buffer_reserve(mcl_buffer *buffer, size_t size)
{
    if (buffer->capacity - buffer->end > size)
        return buffer->memory + buffer->end;
    return mcl_buffer_grow(buffer, size);
}

static inline void mcl_buffer_commit(mcl_buffer *buffer, size_t size)
{
    buffer->end += size;
}

static inline void mcl_buffer_append(mcl_buffer *buffer, mcl_bytes bytes)
{
    char *room = bytes.size ? mcl_buffer_reserve(buffer, bytes.size) : NULL;
    if (room) {
        memcpy(room, bytes.data, bytes.size);
        mcl_buffer_commit(buffer, bytes.size);
    }
}

/* Appends formatted text. A NUL follows it in memory, and is not counted. */
__attribute__((format(MCL_PRINTF, 2, 3))) void mcl_buffer_printf(mcl_buffer *buffer,
                                                                 const char *format, ...);

static inline size_t mcl_buffer_size(const mcl_buffer *buffer)
{
    return buffer->end - buffer->start;
}

static inline mcl_bytes mcl_buffer_bytes(const mcl_buffer *buffer)
{
    return (mcl_bytes){buffer->memory ? buffer->memory + buffer->start : "",
                       mcl_buffer_size(buffer)};
}

/* Drops the first `size` unread bytes. */
static inline void mcl_buffer_consume(mcl_buffer *buffer, size_t size)
{
    buffer->start += size;
    if (buffer->start == buffer->end)
        buffer->start = buffer->end = 0;
}

/* Empties the buffer and keeps its memory. */
static inline void mcl_buffer_clear(mcl_buffer *buffer)
{
    buffer->start = buffer->end = 0;
    buffer->failed = false;
}

/* Empties the buffer and frees its memory. */
void mcl_buffer_free(mcl_buffer *buffer);

#endif
