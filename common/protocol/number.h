/* Decimal numbers on the wire, whatever the locale, and with no terminating NULs. */
#ifndef MCL_PROTOCOL_NUMBER_H
#define MCL_PROTOCOL_NUMBER_H

#include <stdint.h>

#include "common/bytes.h"

enum {
    MCL_DIGITS_MAX = 20 /* of any 64-bit number, with its sign */
};

/* Writes the number and returns its end. */
char *mcl_put_unsigned(char *at, uint64_t number);
char *mcl_put_signed(char *at, int64_t number);

/* Reads the digits that `text` starts with, and returns how many; 0 if they do not fit. */
static inline size_t mcl_leading_digits(mcl_bytes text, uint64_t *number)
{
    uint64_t sum = 0;
    size_t count = 0;
    for (; count < text.size; count++) {
        unsigned digit = (unsigned char)text.data[count] - (unsigned)'0';
        if (digit > 9)
            break;
        if (sum >= UINT64_MAX / 10 && (sum > UINT64_MAX / 10 || digit > UINT64_MAX % 10))
            return 0;
        sum = 10 * sum + digit;
    }
    *number = sum;
    return count;
}

/* Digits and nothing else. False if there are none, or they do not fit. */
bool mcl_parse_digits(mcl_bytes text, uint64_t *number);

/* As leniently as memcached reads requests and counters: white space and a sign may come first,
 * and anything may follow after white space or a NUL. The 32-bit ones read 64 bits and keep the
 * low half, so 4294967297 is 1. */
bool mcl_parse_u64(mcl_bytes text, uint64_t *number);
bool mcl_parse_u32(mcl_bytes text, uint32_t *number);
bool mcl_parse_i32(mcl_bytes text, int32_t *number);

/* A finite number such as "0.25" or "1e-3", and nothing else. */
bool mcl_parse_real(mcl_bytes text, double *number);

#endif
