/* The flags of the meta protocol. Each is a letter, and some carry a token:
 *
 *   mg greeting v t N30\r\n      ->   VA 5 t-1\r\n
 *                                     hello\r\n
 *
 * text.h reads and writes the lines, and hands over their flags as bytes. */
#ifndef MCL_PROTOCOL_META_H
#define MCL_PROTOCOL_META_H

#include "common/protocol/base64.h"
#include "common/protocol/number.h"
#include "common/protocol/wire.h"

enum {
    MCL_META_WORDS_MAX = 19, /* in a request's line */
    MCL_META_OPAQUE_MAX = 31,
    /* Enough for every flag that one reply can carry. */
    MCL_META_REPLY_FLAGS_MAX = 12 * (2 + MCL_DIGITS_MAX) + MCL_BASE64_SIZE(MCL_KEY_MAX)
};

/* A request's flags. Tokens of absent flags are zero. */
typedef struct mcl_meta_flags {
    uint64_t present;                   /* see mcl_meta_has() */
    char order[MCL_META_WORDS_MAX + 1]; /* the letters as sent, since the reply keeps that order */
    char mode;                          /* M */
    int32_t ttl;                        /* T */
    int32_t create_ttl;                 /* N */
    int32_t recache_ttl;                /* R */
    uint32_t client_flags;              /* F */
    uint64_t compare_cas;               /* C */
    uint64_t new_cas;                   /* E */
    uint64_t delta;                     /* D */
    uint64_t initial;                   /* J */
    mcl_bytes opaque;                   /* O */
} mcl_meta_flags;

static inline bool mcl_meta_has(const mcl_meta_flags *flags, char letter)
{
    return flags->present >> (letter - 'A') & 1;
}

/* Every command accepts every flag, and ignores those that mean nothing to it. Returns NULL, or
 * the line that memcached answers. */
const char *mcl_meta_parse_flags(mcl_bytes text, mcl_meta_flags *flags);

/* Each writes a space and a flag, and returns the end. */

static inline char *mcl_put_flag(char *at, char letter)
{
    at[0] = ' ';
    at[1] = letter;
    return at + 2;
}

static inline char *mcl_put_number_flag(char *at, char letter, uint64_t number)
{
    return mcl_put_unsigned(mcl_put_flag(at, letter), number);
}

/* The k flag; an encoded key is followed by the b flag. */
char *mcl_put_key_flag(char *at, mcl_bytes key, bool encoded);

#endif
