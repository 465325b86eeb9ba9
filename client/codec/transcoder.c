/* Bytes, text and integers as stored values, and the rule that flags say which a value is. */
#include <mclab/codec.h>

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/document.h"
#include "common/error.h"
#include "common/escape.h"

enum {
    INTEGER_BYTES = sizeof "-9223372036854775808",
    FLAGS_COMPRESSED = MCL_FLAGS_GZIP | MCL_FLAGS_ZLIB,
    FLAGS_PYTHON_INTEGER = 2 /* python-memcached, which compresses with zlib, marks an int so */
};

void mcl_encoded_release(mcl_encoded *encoded)
{
    free(encoded->memory);
    *encoded = (mcl_encoded){0};
}

/* A copy with a NUL after it. */
static mcl_status copy(mcl_bytes data, mcl_encoded *out, mcl_error *error)
{
    char *memory = malloc(data.size + 1);
    if (!memory)
        return mcl_fail(error, MCL_NO_MEMORY, "no memory for a value of %zu bytes", data.size);
    if (data.size > 0)
        memcpy(memory, data.data, data.size);
    memory[data.size] = '\0';
    *out = (mcl_encoded){.data = {memory, data.size}, .memory = memory};
    return MCL_OK;
}

static mcl_status encode_bytes(void *context, const void *object, mcl_encoded *out,
                               mcl_error *error)
{
    (void)context, (void)error;
    out->data = *(const mcl_bytes *)object;
    return MCL_OK;
}

static mcl_status decode_bytes(void *context, mcl_bytes data, void *object, mcl_error *error)
{
    (void)context;
    return copy(data, object, error);
}

static mcl_status check_text(mcl_bytes text, mcl_status failure, mcl_error *error)
{
    size_t at = mcl_utf8_valid_size(text);
    if (at == text.size)
        return MCL_OK;
    return mcl_fail(error, failure, "the value is not text: offset %zu is %s", at,
                    text.data[at] ? "not UTF-8" : "a NUL");
}

static mcl_status encode_text(void *context, const void *object, mcl_encoded *out, mcl_error *error)
{
    (void)context;
    out->data = mcl_bytes_of(object);
    return check_text(out->data, MCL_INVALID, error);
}

static mcl_status decode_text(void *context, mcl_bytes data, void *object, mcl_error *error)
{
    (void)context;
    mcl_encoded text = {0};
    mcl_status status = check_text(data, MCL_CORRUPT, error);
    if (status == MCL_OK)
        status = copy(data, &text, error);
    *(char **)object = text.memory;
    return status;
}

static mcl_status encode_integer(void *context, const void *object, mcl_encoded *out,
                                 mcl_error *error)
{
    (void)context;
    char digits[INTEGER_BYTES];
    snprintf(digits, sizeof digits, "%" PRId64, *(const int64_t *)object);
    return copy(mcl_bytes_of(digits), out, error);
}

static mcl_status decode_integer(void *context, mcl_bytes data, void *object, mcl_error *error)
{
    (void)context;
    char digits[INTEGER_BYTES] = "", *end;
    data = mcl_document_trim(data); /* decr pads a number that got shorter with spaces */
    if (data.size > 0 && data.size < sizeof digits)
        memcpy(digits, data.data, data.size);
    errno = 0;
    int64_t number = strtoll(digits, &end, 10);
    if (errno || end != digits + data.size || !mcl_is_digit(digits[digits[0] == '-']))
        return mcl_fail(error, MCL_CORRUPT, "the value is not a signed 64-bit integer");
    *(int64_t *)object = number;
    return MCL_OK;
}

static const mcl_transcoder for_bytes = {sizeof for_bytes, MCL_FLAGS_BYTES, encode_bytes,
                                         decode_bytes, NULL};
static const mcl_transcoder for_text = {sizeof for_text, MCL_FLAGS_TEXT, encode_text, decode_text,
                                        NULL};
static const mcl_transcoder for_integers = {sizeof for_integers, MCL_FLAGS_INTEGER, encode_integer,
                                            decode_integer, NULL};

const mcl_transcoder *mcl_transcoder_bytes(void)
{
    return &for_bytes;
}

const mcl_transcoder *mcl_transcoder_text(void)
{
    return &for_text;
}

const mcl_transcoder *mcl_transcoder_integer(void)
{
    return &for_integers;
}

static mcl_status read_transcoder(mcl_transcoder *ours, const mcl_transcoder *theirs,
                                  mcl_error *error)
{
    mcl_status status = mcl_options_copy(ours, sizeof *ours, theirs, error);
    if (status != MCL_OK)
        return status;
    if (!ours->encode || !ours->decode)
        return mcl_fail(error, MCL_INVALID, "a transcoder needs both `encode` and `decode`");
    if (ours->flags & FLAGS_COMPRESSED)
        return mcl_fail(error, MCL_INVALID, "flags 2 and 8 are kept for marking compressed values");
    return MCL_OK;
}

mcl_status mcl_value_encode(const mcl_transcoder *transcoder, const void *object, mcl_encoded *out,
                            mcl_error *error)
{
    *out = (mcl_encoded){0};
    mcl_transcoder ours;
    mcl_error cause = {"the transcoder could not encode the value"};
    mcl_status status = read_transcoder(&ours, transcoder, &cause);
    if (status == MCL_OK)
        status = ours.encode(ours.context, object, out, &cause);
    if (status != MCL_OK) {
        mcl_encoded_release(out);
        return mcl_fail(error, status, "%s", cause.message);
    }
    out->flags = ours.flags;
    return MCL_OK;
}

static bool reads(const mcl_transcoder *transcoder, uint32_t flags)
{
    if (transcoder->decode == decode_integer && flags == FLAGS_PYTHON_INTEGER)
        return true;
    if (transcoder->decode == decode_integer || transcoder->decode == decode_text)
        return flags == transcoder->flags || flags == 0;
    return flags == transcoder->flags;
}

mcl_status mcl_value_decode(const mcl_transcoder *transcoder, mcl_bytes data, uint32_t flags,
                            void *object, mcl_error *error)
{
    mcl_transcoder ours;
    mcl_status status = read_transcoder(&ours, transcoder, error);
    if (status != MCL_OK)
        return status;
    if (!reads(&ours, flags))
        return mcl_fail(
            error, MCL_CORRUPT, "the value has flags %u, and this type has %u%s", flags, ours.flags,
            flags & FLAGS_COMPRESSED ? "; if it is compressed, turn compression on" : "");
    mcl_error cause = {"the transcoder could not decode the value"};
    status = ours.decode(ours.context, data, object, &cause);
    return status == MCL_OK ? MCL_OK : mcl_fail(error, status, "%s", cause.message);
}
