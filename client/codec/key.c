/* The text protocol ends a key at a space or a line end, so a key that held one could smuggle in a
 * command. Every key is checked here, after any transformer, before it is sent. */
#include <mclab/key.h>

#include <sha1.h>
#ifdef MCL_HAVE_RHASH
#include <rhash.h>
#endif

#include "client/placement/utf16.h"
#include "common/document.h"
#include "common/error.h"
#include "common/protocol/base64.h"

enum {
    TIGER_BYTES = 24
};

static mcl_status too_long_once_encoded(mcl_bytes key, const char *encoding, mcl_error *error)
{
    return mcl_fail(error, MCL_BAD_KEY, "a key of %zu bytes is over the limit of %d once %s",
                    key.size, MCL_KEY_MAX, encoding);
}

mcl_status mcl_key_base64(void *context, mcl_bytes key, mcl_wire_key *out, mcl_error *error)
{
    (void)context;
    if (key.size > MCL_KEY_MAX / 4 * 3)
        return too_long_once_encoded(key, "in Base64", error);
    out->size = (size_t)(mcl_put_base64(out->data, key) - out->data);
    return MCL_OK;
}

/* Fills `block` with the next UTF-16LE bytes of a key, and returns how many. */
static size_t next_block(mcl_utf16_reader *reader, uint8_t *block, size_t capacity)
{
    size_t size = 0;
    for (uint16_t unit; size < capacity && mcl_utf16_next(reader, &unit);) {
        block[size++] = (uint8_t)unit;
        block[size++] = (uint8_t)(unit >> 8);
    }
    return size;
}

mcl_status mcl_key_sha1(void *context, mcl_bytes key, mcl_wire_key *out, mcl_error *error)
{
    mcl_utf16_reader reader = {.rest = key};
    uint8_t block[128], digest[SHA1_DIGEST_LENGTH];
    SHA1_CTX state;
    SHA1Init(&state);
    for (size_t size; (size = next_block(&reader, block, sizeof block)) > 0;)
        SHA1Update(&state, block, size);
    SHA1Final(digest, &state);
    return mcl_key_base64(context, (mcl_bytes){(char *)digest, sizeof digest}, out, error);
}

#ifdef MCL_HAVE_RHASH
mcl_status mcl_key_tiger(void *context, mcl_bytes key, mcl_wire_key *out, mcl_error *error)
{
    mcl_utf16_reader reader = {.rest = key};
    uint8_t block[128], digest[TIGER_BYTES];
    rhash state = rhash_init(RHASH_TIGER);
    if (!state)
        return mcl_fail(error, MCL_NO_MEMORY, "no memory to hash the key");
    for (size_t size; (size = next_block(&reader, block, sizeof block)) > 0;)
        rhash_update(state, block, size);
    rhash_final(state, digest);
    rhash_free(state);
    return mcl_key_base64(context, (mcl_bytes){(char *)digest, sizeof digest}, out, error);
}
#else
mcl_status mcl_key_tiger(void *context, mcl_bytes key, mcl_wire_key *out, mcl_error *error)
{
    (void)context, (void)key, (void)out;
    return mcl_fail(error, MCL_UNSUPPORTED,
                    "this build of mclab has no tiger transformer; build it with librhash");
}
#endif

mcl_status mcl_key_url(void *context, mcl_bytes key, mcl_wire_key *out, mcl_error *error)
{
    static const char hex[] = "0123456789ABCDEF";
    (void)context;
    out->size = 0;
    for (size_t i = 0; i < key.size; i++) {
        char c = key.data[i];
        bool plain = mcl_is_alphanumeric(c) || mcl_is_one_of(c, ".-*_ ");
        if (out->size + (plain ? 1 : 3) > MCL_KEY_MAX)
            return too_long_once_encoded(key, "URL-encoded", error);
        if (plain) {
            out->data[out->size++] = (char)(c == ' ' ? '+' : c);
        } else {
            out->data[out->size++] = '%';
            out->data[out->size++] = hex[(unsigned char)c >> 4];
            out->data[out->size++] = hex[c & 0xf];
        }
    }
    return MCL_OK;
}

mcl_status mcl_key_transformer_find(const char *name, mcl_key_transformer **out, mcl_error *error)
{
    static const struct {
        const char *name;
        mcl_key_transformer *transformer;
    } known[] = {
        {"", NULL},
        {"none", NULL},
        {"sha1", mcl_key_sha1},
        {"tiger", mcl_key_tiger},
        {"base64", mcl_key_base64},
        {"url", mcl_key_url},
    };
    *out = NULL;
    for (size_t i = 0; i < MCL_COUNT(known); i++) {
        if (mcl_document_spells(mcl_bytes_of(name ? name : ""), known[i].name)) {
#ifndef MCL_HAVE_RHASH
            if (known[i].transformer == mcl_key_tiger)
                return mcl_key_tiger(NULL, (mcl_bytes){0}, NULL, error);
#endif
            *out = known[i].transformer;
            return MCL_OK;
        }
    }
    return mcl_fail(error, MCL_INVALID,
                    "no key transformer named '%.60s'; there are sha1, tiger, base64, url and none",
                    name);
}

/* Passes over good bytes eight at a time, since a multi-get checks every key. Subtracting n from
 * each byte of a word sets a top bit that was clear only if some byte is below n. */
static size_t skip_good_words(mcl_bytes key)
{
    const uint64_t each = 0x0101010101010101;
    size_t at = 0;
    for (uint64_t word; at + sizeof word <= key.size; at += sizeof word) {
        memcpy(&word, key.data + at, sizeof word);
        uint64_t below_33 = word - 33 * each, is_127 = (word ^ 127 * each) - each;
        if ((below_33 | is_127) & ~word & 0x80 * each)
            break;
    }
    return at;
}

mcl_status mcl_key_check(mcl_bytes key, mcl_error *error)
{
    if (key.size == 0)
        return mcl_fail(error, MCL_BAD_KEY, "the key is empty");
    if (key.size > MCL_KEY_MAX)
        return mcl_fail(error, MCL_BAD_KEY, "the key has %zu bytes, and the limit is %d", key.size,
                        MCL_KEY_MAX);
    for (size_t i = skip_good_words(key); i < key.size; i++) {
        unsigned char byte = (unsigned char)key.data[i];
        if (byte == ' ')
            return mcl_fail(error, MCL_BAD_KEY, "the key has a space at offset %zu", i);
        if (byte < ' ' || byte == 0x7f)
            return mcl_fail(error, MCL_BAD_KEY, "the key has the control byte 0x%02x at offset %zu",
                            byte, i);
    }
    return MCL_OK;
}

mcl_status mcl_key_prepare(mcl_key_transformer *transformer, void *context, mcl_bytes key,
                           mcl_wire_key *out, mcl_error *error)
{
    out->size = 0;
    if (transformer && key.size > 0) {
        mcl_error cause = {"the key transformer refused the key"};
        mcl_status status = transformer(context, key, out, &cause);
        if (status != MCL_OK)
            return mcl_fail(error, status, "%s", cause.message);
        return mcl_key_check((mcl_bytes){out->data, out->size}, error);
    }
    mcl_status status = mcl_key_check(key, error);
    if (status == MCL_OK) {
        memcpy(out->data, key.data, key.size);
        out->size = key.size;
    }
    return status;
}
