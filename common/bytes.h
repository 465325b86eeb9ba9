/* Small helpers for borrowed bytes and fixed arrays. */
#ifndef MCL_COMMON_BYTES_H
#define MCL_COMMON_BYTES_H

#include <stdbool.h>
#include <string.h>

#include <mclab/status.h>

#define MCL_COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define MCL_MIN(a, b) ((a) < (b) ? (a) : (b))
#define MCL_MAX(a, b) ((a) > (b) ? (a) : (b))

/* A string literal, which may hold NULs. */
#define MCL_LITERAL(text) ((mcl_bytes){"" text, sizeof(text) - 1})

static inline mcl_bytes mcl_bytes_of(const char *text)
{
    return (mcl_bytes){text, strlen(text)};
}

static inline bool mcl_bytes_equal(mcl_bytes a, mcl_bytes b)
{
    return a.size == b.size && (a.size == 0 || memcmp(a.data, b.data, a.size) == 0);
}

static inline bool mcl_bytes_is(mcl_bytes bytes, const char *text)
{
    return mcl_bytes_equal(bytes, mcl_bytes_of(text));
}

static inline bool mcl_bytes_start_with(mcl_bytes bytes, mcl_bytes prefix)
{
    return bytes.size >= prefix.size &&
           mcl_bytes_equal((mcl_bytes){bytes.data, prefix.size}, prefix);
}

/* All but the first `count` bytes, of which there must be that many. */
static inline mcl_bytes mcl_bytes_skip(mcl_bytes bytes, size_t count)
{
    return count ? (mcl_bytes){bytes.data + count, bytes.size - count} : bytes;
}

#endif
