#include "common/pattern.h"

/* Moves *pattern past its first element, if that is not a star and fits `byte`. */
static bool take(const char **pattern, char byte)
{
    const char *at = *pattern;
    bool quoted = at[0] == '\\' && at[1];
    at += quoted;
    if (!*at || (*at != byte && (quoted || *at != '?')))
        return false;
    *pattern = at + 1;
    return true;
}

/* After a mismatch, only the latest star needs to try a longer match. */
bool mcl_pattern_matches(const char *pattern, mcl_bytes key)
{
    const char *after_star = NULL;
    size_t star_end = 0;
    for (size_t at = 0; at < key.size;) {
        if (*pattern == '*') {
            after_star = ++pattern;
            star_end = at;
        } else if (take(&pattern, key.data[at])) {
            at++;
        } else if (after_star) {
            pattern = after_star;
            at = ++star_end;
        } else {
            return false;
        }
    }
    return pattern[strspn(pattern, "*")] == '\0';
}
