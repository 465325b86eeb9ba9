#include "common/buffer.h"

#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    CAPACITY_MIN = 256
};

static char *fail(mcl_buffer *buffer)
{
    buffer->failed = true;
    return NULL;
}

char *mcl_buffer_grow(mcl_buffer *buffer, size_t size)
{
    size_t unread = mcl_buffer_size(buffer);
    if (buffer->failed || size > SIZE_MAX / 4 - unread)
        return fail(buffer);

    /* Sliding down only when it frees as much as it moves keeps appends amortised O(1). */
    if (buffer->start > 0 && buffer->start >= unread) {
        memmove(buffer->memory, buffer->memory + buffer->start, unread);
        buffer->start = 0;
        buffer->end = unread;
    }
    if (buffer->capacity - buffer->end <= size) {
        size_t capacity = MCL_MAX(buffer->end + size + 1, buffer->capacity * 2);
        capacity = MCL_MAX(capacity, CAPACITY_MIN);
        char *memory = realloc(buffer->memory, capacity);
        if (!memory)
            return fail(buffer);
        buffer->memory = memory;
        buffer->capacity = capacity;
    }
    return buffer->memory + buffer->end;
}

void mcl_buffer_printf(mcl_buffer *buffer, const char *format, ...)
{
    size_t guess = 128;
    char *room;
    while ((room = mcl_buffer_reserve(buffer, guess))) {
        va_list arguments;
        va_start(arguments, format);
        int size = vsnprintf(room, guess + 1, format, arguments);
        va_end(arguments);
        if (size < 0) {
            fail(buffer);
            return;
        }
        if ((size_t)size <= guess) {
            mcl_buffer_commit(buffer, (size_t)size);
            return;
        }
        guess = (size_t)size;
    }
}

void mcl_buffer_free(mcl_buffer *buffer)
{
    free(buffer->memory);
    *buffer = (mcl_buffer){0};
}
