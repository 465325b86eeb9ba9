/* Between a program's values and the bytes and flags that a cache stores.
 *
 *     object --transcoder--> bytes, type flags --compression--> bytes, type flags | 2 or 8
 *
 * Any thread may call these functions. */
#ifndef MCLAB_CODEC_H
#define MCLAB_CODEC_H

#include <stdint.h>

#include <mclab/status.h>

MCL_BEGIN_DECLS

/* The flags are python-memcached's, but for gzip, which is the Java and .NET clients'. */
enum {
    MCL_FLAGS_BYTES = 0,
    MCL_FLAGS_GZIP = 2,
    MCL_FLAGS_INTEGER = 4, /* in decimal, so that incr and decr work on it */
    MCL_FLAGS_ZLIB = 8,
    MCL_FLAGS_TEXT = 16,     /* UTF-8 */
    MCL_FLAGS_USER = 1 << 16 /* its multiples are free for a caller's own types */
};

/* A value as a cache holds it. `data` points into `memory`, or is borrowed from the input of the
 * call that made it, in which case `memory` is NULL. */
typedef struct mcl_encoded {
    mcl_bytes data;
    uint32_t flags;
    void *memory; /* from malloc() */
} mcl_encoded;

/* Frees `memory` and zeroes the struct. A zeroed struct may be released again. */
MCL_API void mcl_encoded_release(mcl_encoded *encoded);

/* Transcoders. */

typedef struct mcl_transcoder {
    size_t size;
    uint32_t flags; /* marks values of this type; must lack MCL_FLAGS_GZIP and MCL_FLAGS_ZLIB */

    /* Sets out->data, and out->memory if it allocated. `error` may be NULL, here and below. */
    mcl_status (*encode)(void *context, const void *object, mcl_encoded *out, mcl_error *error);

    /* Fills in `object`, or fails with MCL_CORRUPT. `data` does not outlive the call. */
    mcl_status (*decode)(void *context, mcl_bytes data, void *object, mcl_error *error);
    void *context;
} mcl_transcoder;

/* The built-in transcoders, which are static.
 *
 *              encodes a           decodes into a
 *     bytes    const mcl_bytes *   mcl_encoded *, which the caller releases
 *     text     const char *        char **, whose string the caller frees with free()
 *     integer  const int64_t *     int64_t *
 *
 * Many clients store everything with flags 0, so text and integer also read such values. */
MCL_API const mcl_transcoder *mcl_transcoder_bytes(void);
MCL_API const mcl_transcoder *mcl_transcoder_text(void);
MCL_API const mcl_transcoder *mcl_transcoder_integer(void);

/* Release *out with mcl_encoded_release(); it may borrow from `object`. Fails, leaving *out
 * zeroed, with MCL_INVALID, MCL_NO_MEMORY or whatever the transcoder returns. */
MCL_API mcl_status mcl_value_encode(const mcl_transcoder *transcoder, const void *object,
                                    mcl_encoded *out, mcl_error *error);

/* Fails with MCL_CORRUPT if `flags` mark another type or `data` is malformed, and otherwise as
 * encoding does. */
MCL_API mcl_status mcl_value_decode(const mcl_transcoder *transcoder, mcl_bytes data,
                                    uint32_t flags, void *object, mcl_error *error);

/* Compression. */

typedef enum mcl_compression {
    MCL_COMPRESSION_NONE = 0, /* values and flags pass unchanged both ways */
    MCL_COMPRESSION_GZIP = 1, /* flag 2, as spymemcached and the Whalin clients */
    MCL_COMPRESSION_ZLIB = 2  /* flag 8, as python-memcached and pylibmc */
} mcl_compression;

enum {
    MCL_DEFAULT_COMPRESS_ABOVE = 15 * 1024,
    MCL_DEFAULT_INFLATE_LIMIT = 64 * 1024 * 1024
};

/* Compresses `data` if it has more than `above_bytes` (0 for the default) and shrinks; otherwise
 * *out borrows it. Release *out with mcl_encoded_release(). Fails, leaving *out zeroed, with
 * MCL_NO_MEMORY, or with MCL_INVALID if `flags` already has the format's flag. */
MCL_API mcl_status mcl_value_compress(mcl_compression format, size_t above_bytes, mcl_bytes data,
                                      uint32_t flags, mcl_encoded *out, mcl_error *error);

/* Inflates `data` if it has the format's flag, or the other format's flag and header; clears that
 * flag, and puts an uncounted NUL after the result. Otherwise *out borrows it, as it does under
 * MCL_COMPRESSION_NONE and for a python-memcached integer. Fails, leaving *out zeroed, with
 * MCL_CORRUPT, MCL_NO_MEMORY, or MCL_TOO_LARGE past `limit_bytes` (0 for the default). */
MCL_API mcl_status mcl_value_inflate(mcl_compression format, size_t limit_bytes, mcl_bytes data,
                                     uint32_t flags, mcl_encoded *out, mcl_error *error);

MCL_END_DECLS

#endif
