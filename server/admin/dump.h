/* Listings of items: `stats cachedump`, `lru_crawler metadump` and `lru_crawler mgdump`. They go
 * out in instalments, so a listing of any length holds little memory and no lock for long. */
#ifndef MCL_SERVER_ADMIN_DUMP_H
#define MCL_SERVER_ADMIN_DUMP_H

#include "server/admin/admin.h"

/* Appends the next instalment of conn->dump. Answers MCL_ADMIN_MORE or MCL_ADMIN_DONE. */
mcl_admin_result mcl_dump_continue(mcl_conn_info *conn, mcl_buffer *out);

#endif
