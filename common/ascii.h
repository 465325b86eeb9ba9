/* Kinds of character, in ASCII only. <ctype.h> would follow the host program's locale. */
#ifndef MCL_COMMON_ASCII_H
#define MCL_COMMON_ASCII_H

#include <stdbool.h>
#include <string.h>

static inline char mcl_lower(char c)
{
    return (char)(c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c);
}

static inline bool mcl_is_digit(char c)
{
    return c >= '0' && c <= '9';
}

static inline bool mcl_is_alphanumeric(char c)
{
    return mcl_is_digit(c) || (mcl_lower(c) >= 'a' && mcl_lower(c) <= 'z');
}

static inline bool mcl_is_one_of(char c, const char *set)
{
    return c != '\0' && strchr(set, c);
}

#endif
