#include "client/placement/hash.h"

#include <md5.h>
#include <xxhash.h>
#include <zlib.h>

#include "client/placement/utf16.h"

static const uint32_t fnv_start = 2166136261u, fnv_prime = 16777619u;

int64_t mcl_hash_xxh3(mcl_bytes prefix, mcl_bytes key)
{
    (void)prefix;
    return (int64_t)XXH3_64bits(key.data, key.size);
}

void mcl_md5_words(mcl_bytes prefix, mcl_bytes key, uint32_t words[4])
{
    MD5_CTX state;
    uint8_t digest[MD5_DIGEST_LENGTH];
    MD5Init(&state);
    MD5Update(&state, (const uint8_t *)prefix.data, prefix.size);
    MD5Update(&state, (const uint8_t *)key.data, key.size);
    MD5Final(digest, &state);
    for (size_t i = 0; i < 4; i++) {
        const uint8_t *b = digest + 4 * i;
        words[i] = b[0] | (uint32_t)b[1] << 8 | (uint32_t)b[2] << 16 | (uint32_t)b[3] << 24;
    }
}

int64_t mcl_hash_md5(mcl_bytes prefix, mcl_bytes key)
{
    uint32_t words[4];
    mcl_md5_words(prefix, key, words);
    return words[0];
}

uint32_t mcl_fnv1a(mcl_bytes bytes)
{
    uint32_t hash = fnv_start;
    for (size_t i = 0; i < bytes.size; i++)
        hash = (hash ^ (unsigned char)bytes.data[i]) * fnv_prime;
    return hash;
}

static uint32_t fnv_units(uint32_t hash, mcl_bytes text)
{
    mcl_utf16_reader reader = {.rest = text};
    for (uint16_t unit; mcl_utf16_next(&reader, &unit);) {
        hash = (hash ^ (unit & 0xffu)) * fnv_prime;
        hash = (hash ^ (uint32_t)(unit >> 8)) * fnv_prime;
    }
    return hash;
}

int64_t mcl_hash_fnv_utf16(mcl_bytes prefix, mcl_bytes key)
{
    return fnv_units(fnv_units(fnv_start, prefix), key);
}

static uint64_t polynomial(uint64_t hash, uint64_t factor, mcl_bytes text)
{
    mcl_utf16_reader reader = {.rest = text};
    for (uint16_t unit; mcl_utf16_next(&reader, &unit);)
        hash = hash * factor + unit;
    return hash;
}

int64_t mcl_hash_java(mcl_bytes prefix, mcl_bytes key)
{
    return (int32_t)polynomial(polynomial(0, 31, prefix), 31, key);
}

int64_t mcl_hash_times33(mcl_bytes prefix, mcl_bytes key)
{
    return (int64_t)polynomial(polynomial(0, 33, prefix), 33, key);
}

int64_t mcl_hash_crc15(mcl_bytes prefix, mcl_bytes key)
{
    uLong crc = crc32_z(0, (const Bytef *)prefix.data, prefix.size);
    return (int64_t)(crc32_z(crc, (const Bytef *)key.data, key.size) >> 16 & 0x7fff);
}
