#include "common/protocol/meta.h"

#define BAD_TOKEN "CLIENT_ERROR bad token in command line format"

static bool is_flag(char letter)
{
    /* L and P are hints for proxies. E and x are from releases after 1.6.18. */
    static const bool known[128] = {
        ['b'] = true, ['c'] = true, ['f'] = true, ['h'] = true, ['k'] = true,
        ['l'] = true, ['q'] = true, ['s'] = true, ['t'] = true, ['u'] = true,
        ['v'] = true, ['x'] = true, ['C'] = true, ['D'] = true, ['E'] = true,
        ['F'] = true, ['I'] = true, ['J'] = true, ['L'] = true, ['M'] = true,
        ['N'] = true, ['O'] = true, ['P'] = true, ['R'] = true, ['T'] = true,
    };
    return (unsigned char)letter < MCL_COUNT(known) && known[(unsigned char)letter];
}

/* Returns what is wrong with the token; if nothing is, `earlier`. The last error is reported. */
static const char *parse_token(char letter, mcl_bytes token, mcl_meta_flags *flags,
                               const char *earlier)
{
    switch (letter) {
    case 'T':
        return mcl_parse_i32(token, &flags->ttl) ? earlier : BAD_TOKEN;
    case 'N':
        return mcl_parse_i32(token, &flags->create_ttl) ? earlier : BAD_TOKEN;
    case 'R':
        return mcl_parse_i32(token, &flags->recache_ttl) ? earlier : BAD_TOKEN;
    case 'C':
        return mcl_parse_u64(token, &flags->compare_cas) ? earlier : BAD_TOKEN;
    case 'E':
        return mcl_parse_u64(token, &flags->new_cas) ? earlier : BAD_TOKEN;
    case 'D':
        return mcl_parse_u64(token, &flags->delta) ? earlier
                                                   : "CLIENT_ERROR invalid numeric delta value";
    case 'J':
        return mcl_parse_u64(token, &flags->initial) ? earlier
                                                     : "CLIENT_ERROR invalid numeric initial value";
    case 'F':
        return mcl_parse_u32(token, &flags->client_flags) || earlier ? earlier : MCL_BAD_FORMAT;
    case 'M':
        if (token.size != 1)
            return "CLIENT_ERROR incorrect length for M token";
        flags->mode = token.data[0];
        return earlier;
    case 'O':
        flags->opaque = token;
        return earlier;
    default:
        return earlier;
    }
}

const char *mcl_meta_parse_flags(mcl_bytes text, mcl_meta_flags *flags)
{
    *flags = (mcl_meta_flags){0};
    const char *error = NULL;
    size_t count = 0;
    for (mcl_bytes word; (word = mcl_take_word(&text)).size;) {
        char letter = word.data[0];
        if (count == MCL_META_WORDS_MAX)
            return "CLIENT_ERROR options flags too long";
        /* memcached also calls a byte beyond ASCII a duplicate. */
        if ((unsigned char)letter >= 127 || (is_flag(letter) && mcl_meta_has(flags, letter)))
            return "CLIENT_ERROR duplicate flag";
        if (!is_flag(letter))
            return "CLIENT_ERROR invalid flag";
        flags->present |= (uint64_t)1 << (letter - 'A');
        flags->order[count++] = letter;
        error = parse_token(letter, mcl_bytes_skip(word, 1), flags, error);
    }
    return error;
}

char *mcl_put_key_flag(char *at, mcl_bytes key, bool encoded)
{
    at = mcl_put_flag(at, 'k');
    return encoded ? mcl_put_flag(mcl_put_base64(at, key), 'b') : mcl_put_bytes(at, key);
}
