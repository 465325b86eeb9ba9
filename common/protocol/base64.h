/* Base64, in which the meta protocol carries keys that hold spaces or control bytes. */
#ifndef MCL_PROTOCOL_BASE64_H
#define MCL_PROTOCOL_BASE64_H

#include "common/bytes.h"

#define MCL_BASE64_SIZE(size) (((size) + 2) / 3 * 4)

/* Writes MCL_BASE64_SIZE(bytes.size) characters and returns their end. */
char *mcl_put_base64(char *at, mcl_bytes bytes);

/* Decodes into `out`, which has room for text.size bytes, and returns how many; 0 if `text` is not
 * base64. Like memcached it skips foreign characters, and stops after the first padded group. */
size_t mcl_base64_decode(mcl_bytes text, char *out);

#endif
