/* Compresses large values, and marks them with a flag. gzip and zlib are the same DEFLATE stream
 * in different wrappers, and each wrapper ends with a checksum. */
#include <mclab/codec.h>

#include <limits.h>
#include <stdlib.h>

#define ZLIB_CONST
#include <zlib.h>

#include "common/document.h"
#include "common/error.h"

enum {
    GZIP_WRAPPER = 16, /* added to zlib's window size */
    MEMORY_LEVEL = 8,
    FIRST_GUESS_RATIO = 4
};

static uint32_t flag_of(mcl_compression format)
{
    return format == MCL_COMPRESSION_GZIP   ? MCL_FLAGS_GZIP
           : format == MCL_COMPRESSION_ZLIB ? MCL_FLAGS_ZLIB
                                            : 0;
}

static int window_of(mcl_compression format)
{
    return MAX_WBITS + (format == MCL_COMPRESSION_GZIP ? GZIP_WRAPPER : 0);
}

static mcl_status no_memory(mcl_error *error)
{
    return mcl_fail(error, MCL_NO_MEMORY, "no memory to compress or inflate the value");
}

mcl_status mcl_value_compress(mcl_compression format, size_t above_bytes, mcl_bytes data,
                              uint32_t flags, mcl_encoded *out, mcl_error *error)
{
    *out = (mcl_encoded){0};
    uint32_t flag = flag_of(format);
    if (flags & flag)
        return mcl_fail(error, MCL_INVALID, "flag %u is kept for marking compressed values", flag);
    if (!flag || data.size <= (above_bytes ? above_bytes : MCL_DEFAULT_COMPRESS_ABOVE) ||
        data.size > UINT_MAX) {
        *out = (mcl_encoded){data, flags, NULL};
        return MCL_OK;
    }

    /* The room is one byte short, so the stream only ends if the value shrinks. */
    Bytef *memory = malloc(data.size - 1);
    z_stream stream = {.next_in = (const Bytef *)data.data,
                       .avail_in = (uInt)data.size,
                       .next_out = memory,
                       .avail_out = (uInt)data.size - 1};
    if (!memory || deflateInit2(&stream, Z_DEFAULT_COMPRESSION, Z_DEFLATED, window_of(format),
                                MEMORY_LEVEL, Z_DEFAULT_STRATEGY) != Z_OK) {
        free(memory);
        return no_memory(error);
    }
    if (deflate(&stream, Z_FINISH) == Z_STREAM_END) {
        *out = (mcl_encoded){{(char *)memory, stream.total_out}, flags | flag, memory};
    } else {
        free(memory);
        *out = (mcl_encoded){data, flags, NULL};
    }
    deflateEnd(&stream);
    return MCL_OK;
}

/* Inflates into out->memory, which grows to at most one byte past the limit: that byte is either
 * the closing NUL, or the proof that the value is too large. */
static mcl_status inflate_all(z_stream *stream, size_t limit, mcl_encoded *out, mcl_error *error)
{
    size_t capacity = (size_t)stream->avail_in * FIRST_GUESS_RATIO / 2 + 1;
    int result = Z_OK;
    while (stream->avail_out == 0 && (result == Z_OK || result == Z_STREAM_END)) {
        if (stream->total_out > limit)
            return mcl_fail(error, MCL_TOO_LARGE, "the value inflates past the limit of %zu bytes",
                            limit);
        capacity = MCL_MIN(2 * capacity, limit + 1);
        Bytef *memory = realloc(out->memory, capacity);
        if (!memory)
            return no_memory(error);
        out->memory = memory;
        stream->next_out = memory + stream->total_out;
        stream->avail_out = (uInt)(capacity - stream->total_out);
        result = inflate(stream, Z_NO_FLUSH);
    }
    if (result == Z_MEM_ERROR)
        return no_memory(error);
    if (result != Z_STREAM_END || stream->avail_in > 0)
        return mcl_fail(error, MCL_CORRUPT,
                        "the value is flagged as compressed, and is corrupt: %s",
                        stream->msg              ? stream->msg
                        : result == Z_STREAM_END ? "bytes follow its end"
                                                 : "it is cut short");
    *stream->next_out = '\0';
    out->data = (mcl_bytes){out->memory, stream->total_out};
    return MCL_OK;
}

/* The zlib headers are those of a 32 KiB window, at each level. */
static bool has_header_of(mcl_compression format, mcl_bytes data)
{
    if (format == MCL_COMPRESSION_GZIP)
        return mcl_bytes_start_with(data, MCL_LITERAL("\x1f\x8b"));
    return data.size >= 2 && data.data[0] == 0x78 &&
           mcl_is_one_of(data.data[1], "\x01\x5e\x9c\xda");
}

/* decr pads a number that got shorter with spaces. */
static bool is_decimal(mcl_bytes data)
{
    data = mcl_document_trim(data);
    size_t first = data.size && data.data[0] == '-', end = first;
    while (end < data.size && mcl_is_digit(data.data[end]))
        end++;
    return end > first && end == data.size;
}

/* Other clients use the same flags for other things: 2 is an integer to python-memcached, and 8 a
 * serialised object to .NET. Neither starts with the header of a compressed stream. */
static mcl_compression format_of(mcl_compression ours, mcl_bytes data, uint32_t flags)
{
    if (ours == MCL_COMPRESSION_NONE)
        return MCL_COMPRESSION_NONE;
    mcl_compression other =
        ours == MCL_COMPRESSION_GZIP ? MCL_COMPRESSION_ZLIB : MCL_COMPRESSION_GZIP;
    if ((flags & flag_of(other)) && has_header_of(other, data))
        return other;
    bool is_python_integer = flags == MCL_FLAGS_GZIP && is_decimal(data);
    return (flags & flag_of(ours)) && !is_python_integer ? ours : MCL_COMPRESSION_NONE;
}

mcl_status mcl_value_inflate(mcl_compression format, size_t limit_bytes, mcl_bytes data,
                             uint32_t flags, mcl_encoded *out, mcl_error *error)
{
    *out = (mcl_encoded){0};
    format = format_of(format, data, flags);
    if (format == MCL_COMPRESSION_NONE) {
        *out = (mcl_encoded){data, flags, NULL};
        return MCL_OK;
    }
    size_t limit = limit_bytes ? MCL_MIN(limit_bytes, INT_MAX) : MCL_DEFAULT_INFLATE_LIMIT;
    z_stream stream = {.next_in = (const Bytef *)data.data,
                       .avail_in = (uInt)MCL_MIN(data.size, INT_MAX)};
    if (inflateInit2(&stream, window_of(format)) != Z_OK)
        return no_memory(error);
    mcl_status status = inflate_all(&stream, limit, out, error);
    inflateEnd(&stream);
    if (status == MCL_OK)
        out->flags = flags & ~flag_of(format);
    else
        mcl_encoded_release(out);
    return status;
}
