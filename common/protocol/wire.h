/* What the three protocols' codecs share.
 *
 * A parser takes the bytes that have arrived as `mcl_bytes *input`. It does no I/O, allocates
 * nothing and keeps no state: what it finds points into the input. A writer appends to an
 * mcl_buffer, whose `failed` flag the caller checks once at the end. */
#ifndef MCL_PROTOCOL_WIRE_H
#define MCL_PROTOCOL_WIRE_H

#include <stdint.h>

#include <mclab/command.h>

#include "common/buffer.h"
#include "common/os/libc.h"

enum {
    MCL_VALUE_MAX = 1024 * 1024 * 1024 /* the most that memcached's -I allows */
};

/* What memcached answers to most mistakes in a text or meta line. */
#define MCL_BAD_FORMAT "CLIENT_ERROR bad command line format"

typedef enum mcl_parse {
    MCL_PARSE_DONE, /* one message was read, and the input has moved past it */
    MCL_PARSE_MORE, /* the input is unchanged: call again when more has arrived behind it */
    MCL_PARSE_BAD,  /* these bytes are not a message */
} mcl_parse;

/* Moves *input past its first line and gives that line without its LF or CRLF. False if the line
 * has not ended yet. */
static inline bool mcl_take_line(mcl_bytes *input, mcl_bytes *line)
{
    const char *end = input->size ? memchr(input->data, '\n', input->size) : NULL;
    if (!end)
        return false;
    size_t size = (size_t)(end - input->data);
    *line = (mcl_bytes){input->data, size - (size > 0 && end[-1] == '\r')};
    *input = mcl_bytes_skip(*input, size + 1);
    return true;
}

/* The index of the first space from `at` on, or the line's size. It looks at eight bytes at a
 * time: in `block` a space has become 0, which alone borrows its top bit when 1 is subtracted. */
static inline size_t mcl_find_space(mcl_bytes line, size_t at)
{
    const uint64_t ones = 0x0101010101010101;
    for (uint64_t block; line.size - at >= sizeof block; at += sizeof block) {
        memcpy(&block, line.data + at, sizeof block);
        block = mcl_os_little_endian(block) ^ ones * ' ';
        uint64_t spaces = (block - ones) & ~block & ones * 0x80;
        if (spaces)
            return at + (size_t)__builtin_ctzll(spaces) / 8;
    }
    while (at < line.size && line.data[at] != ' ')
        at++;
    return at;
}

/* Moves *line past its first word and returns that word; an empty one at the end. Only spaces
 * separate words. */
static inline mcl_bytes mcl_take_word(mcl_bytes *line)
{
    size_t start = 0;
    while (start < line->size && line->data[start] == ' ')
        start++;
    size_t end = mcl_find_space(*line, start);
    mcl_bytes word = mcl_bytes_skip((mcl_bytes){line->data, end}, start);
    *line = mcl_bytes_skip(*line, end);
    return word;
}

/* Writers reserve room for a whole line, then fill it with calls that each return the new end. */

static inline char *mcl_put_bytes(char *at, mcl_bytes bytes)
{
    if (bytes.size)
        memcpy(at, bytes.data, bytes.size);
    return at + bytes.size;
}

#define MCL_PUT(at, literal) mcl_put_bytes(at, MCL_LITERAL(literal))

/* Commits what was written since mcl_buffer_reserve(), up to `end`. */
static inline void mcl_buffer_commit_to(mcl_buffer *buffer, const char *end)
{
    buffer->end = (size_t)(end - buffer->memory);
}

#endif
