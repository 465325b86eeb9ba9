#include "common/protocol/number.h"

#include <math.h>

#include "common/os/libc.h"

char *mcl_put_unsigned(char *at, uint64_t number)
{
    if (number < 10) { /* most flags */
        *at = (char)('0' + number);
        return at + 1;
    }
    char *end = at + 1;
    for (uint64_t power = 10; power <= number && end < at + MCL_DIGITS_MAX; power *= 10)
        end++;
    for (char *digit = end; digit > at; number /= 10)
        *--digit = (char)('0' + number % 10);
    return end;
}

char *mcl_put_signed(char *at, int64_t number)
{
    if (number >= 0)
        return mcl_put_unsigned(at, (uint64_t)number);
    *at = '-';
    return mcl_put_unsigned(at + 1, -(uint64_t)number);
}

bool mcl_parse_digits(mcl_bytes text, uint64_t *number)
{
    return text.size > 0 && mcl_leading_digits(text, number) == text.size;
}

static bool is_space(char c)
{
    return c == ' ' || (c >= '\t' && c <= '\r');
}

static bool parse_lenient(mcl_bytes text, bool *negative, uint64_t *magnitude)
{
    while (text.size && is_space(text.data[0]))
        text = mcl_bytes_skip(text, 1);
    *negative = text.size && text.data[0] == '-';
    if (*negative || (text.size && text.data[0] == '+'))
        text = mcl_bytes_skip(text, 1);
    size_t count = mcl_leading_digits(text, magnitude);
    return count && (count == text.size || text.data[count] == '\0' || is_space(text.data[count]));
}

bool mcl_parse_u64(mcl_bytes text, uint64_t *number)
{
    bool negative;
    uint64_t magnitude;
    if (!parse_lenient(text, &negative, &magnitude))
        return false;
    /* A negative number wraps, and memcached notices only if the result has its top bit set. */
    uint64_t wrapped = negative ? -magnitude : magnitude;
    if (negative && wrapped > INT64_MAX)
        return false;
    *number = wrapped;
    return true;
}

bool mcl_parse_u32(mcl_bytes text, uint32_t *number)
{
    uint64_t wide;
    if (!mcl_parse_u64(text, &wide))
        return false;
    *number = (uint32_t)wide;
    return true;
}

bool mcl_parse_i32(mcl_bytes text, int32_t *number)
{
    bool negative;
    uint64_t magnitude;
    if (!parse_lenient(text, &negative, &magnitude) || magnitude > (uint64_t)INT64_MAX + negative)
        return false;
    *number = (int32_t)(uint32_t)(negative ? -magnitude : magnitude);
    return true;
}

bool mcl_parse_real(mcl_bytes text, double *number)
{
    char terminated[64] = "", *end;
    if (text.size == 0 || text.size >= sizeof terminated)
        return false;
    memcpy(terminated, text.data, text.size);
    return mcl_os_read_real(terminated, &end, number) && end == terminated + text.size &&
           isfinite(*number);
}
