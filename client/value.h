/* The results that reads hand to the caller. */
#ifndef MCL_CLIENT_VALUE_H
#define MCL_CLIENT_VALUE_H

#include <mclab/client.h>

#include "common/protocol/wire.h"

/* Makes *out a hit whose data is at `room`, which has space for `data` and a NUL. */
static inline void mcl_value_copy_to(mcl_value *out, char *room, mcl_bytes data, uint32_t flags)
{
    *mcl_put_bytes(room, data) = '\0';
    *out = (mcl_value){.flags = flags, .data = room, .size = data.size};
}

/* Makes *out a hit that owns a copy of `data`. False if there is no memory. */
bool mcl_value_set(mcl_value *out, mcl_bytes data, uint32_t flags);

#endif
