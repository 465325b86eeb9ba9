/* Compares sixteen one-byte tags with one at once. They come as two words, first tag lowest, and
 * bit i of the result says that tag i is equal. */
#ifndef MCL_STORE_TAGS_H
#define MCL_STORE_TAGS_H

#include <stdint.h>
#ifdef __SSE2__
#include <emmintrin.h>
#endif

/* For eight tags, on any processor. The sum carries into a byte's top bit unless the byte is zero,
 * and the product gathers the eight top bits into one byte. */
static inline unsigned mcl_tags_match_word(uint64_t tags, uint8_t tag)
{
    const uint64_t ones = 0x0101010101010101, low_bits = 0x7f * ones;
    uint64_t difference = tags ^ (tag * ones);
    uint64_t top_bits = ~(((difference & low_bits) + low_bits) | difference | low_bits);
    return (unsigned)((top_bits >> 7) * 0x0102040810204080 >> 56);
}

static inline unsigned mcl_tags_match(uint64_t low, uint64_t high, uint8_t tag)
{
#ifdef __SSE2__
    __m128i tags = _mm_set_epi64x((long long)high, (long long)low);
    return (unsigned)_mm_movemask_epi8(_mm_cmpeq_epi8(tags, _mm_set1_epi8((char)tag)));
#else
    return mcl_tags_match_word(low, tag) | mcl_tags_match_word(high, tag) << 8;
#endif
}

#endif
