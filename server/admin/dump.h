/* Listings of items: `stats cachedump`, `lru_crawler metadump` and `lru_crawler mgdump`. They go
 * out in instalments, so a listing of any length holds little memory and no lock for long. */
#ifndef MCL_SERVER_ADMIN_DUMP_H
#define MCL_SERVER_ADMIN_DUMP_H

#include "server/admin/admin.h"

/* Appends the next instalment of peer->dump. Answers MCL_ADMIN_MORE or MCL_ADMIN_DONE. */
mcl_admin_result mcl_dump_continue(mcl_peer *peer, mcl_buffer *out);

enum {
    MCL_URI_KEY_SIZE = MCL_KEY_MAX * 3 + 1
};

/* A key as metadump and `watch` show it: "a:b" becomes "a%3Ab". */
void mcl_uri_encode_key(mcl_bytes key, char out[MCL_URI_KEY_SIZE]);

#endif
