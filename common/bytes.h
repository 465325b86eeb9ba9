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

/* Takes what comes before the next `separator` off *rest, or all of it if there is none. The
 * separator is dropped. */
static inline mcl_bytes mcl_bytes_take_until(mcl_bytes *rest, char separator)
{
    const char *found = rest->size ? memchr(rest->data, separator, rest->size) : NULL;
    mcl_bytes part = {rest->data, found ? (size_t)(found - rest->data) : rest->size};
    *rest = mcl_bytes_skip(*rest, part.size + (found != NULL));
    return part;
}

#endif
