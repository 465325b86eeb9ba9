/* Keys whose names mean something to the checker, because mclab's client makes them. */
#ifndef MCL_HARNESS_HISTORY_NAMES_H
#define MCL_HARNESS_HISTORY_NAMES_H

#include "common/bytes.h"

/* The client's own records, which are not the application's data. Every request asks, and the
 * first letter spares nearly all of them a call of memcmp(). */
static inline bool mcl_key_is_reserved(mcl_bytes key)
{
    return key.size && key.data[0] == 'm' && mcl_bytes_start_with(key, MCL_LITERAL("mclab:"));
}

/* The `fenced` policy adds ~~ and 12 hex digits to a key, and changes them whenever the key changes
 * nodes. So what an outage leaves under an old tag is never asked for again. */
static inline bool mcl_key_is_tagged(mcl_bytes key)
{
    return key.size > 14 && key.data[key.size - 14] == '~' && key.data[key.size - 13] == '~';
}

static inline mcl_bytes mcl_key_untagged(mcl_bytes key)
{
    return (mcl_bytes){key.data, key.size - (mcl_key_is_tagged(key) ? 14 : 0)};
}

#endif
