/* The key hashes of the placements. Each hashes `prefix` followed by `key`, because the classic
 * clients fail over by putting an attempt's number in front of the key. The prefix is ASCII. */
#ifndef MCL_CLIENT_PLACEMENT_HASH_H
#define MCL_CLIENT_PLACEMENT_HASH_H

#include <stdint.h>

#include "common/bytes.h"

typedef int64_t mcl_key_hash(mcl_bytes prefix, mcl_bytes key);

mcl_key_hash mcl_hash_xxh3;      /* ignores the prefix: rendezvous never tries twice */
mcl_key_hash mcl_hash_md5;       /* the digest's first word */
mcl_key_hash mcl_hash_fnv_utf16; /* FNV-1a of the UTF-16LE bytes */
mcl_key_hash mcl_hash_java;      /* String.hashCode() */
mcl_key_hash mcl_hash_times33;   /* in 64 bits */
mcl_key_hash mcl_hash_crc15;     /* 15 bits of CRC-32 */

uint32_t mcl_fnv1a(mcl_bytes bytes);

/* An MD5 digest as four little-endian words. */
void mcl_md5_words(mcl_bytes prefix, mcl_bytes key, uint32_t words[4]);

#endif
