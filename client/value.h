/* The results that reads hand to the caller. */
#ifndef MCL_CLIENT_VALUE_H
#define MCL_CLIENT_VALUE_H

#include <mclab/client.h>

/* Makes *out a hit that owns a copy of `data`. False if there is no memory. */
bool mcl_value_set(mcl_value *out, mcl_bytes data, uint32_t flags);

#endif
