/* Routes a key to a pool by the longest prefix that matches. Zeroed, the table is empty. */
#ifndef MCL_CLIENT_NAMESPACES_H
#define MCL_CLIENT_NAMESPACES_H

#include "common/bytes.h"

struct mcl_router;

typedef struct mcl_namespaces {
    struct mcl_namespace *first; /* longest first */
    struct mcl_router *fallback;
} mcl_namespaces;

/* `list` is such as "Sns.UserLogs.*, cart:". The first pool whose list is empty or NULL gets the
 * keys that match nothing. Fails with MCL_INVALID or MCL_NO_MEMORY. */
mcl_status mcl_namespaces_add(mcl_namespaces *table, const char *list, struct mcl_router *pool,
                              mcl_error *error);

/* NULL if no pool takes the key. */
struct mcl_router *mcl_namespaces_find(const mcl_namespaces *table, mcl_bytes key);

void mcl_namespaces_free(mcl_namespaces *table);

#endif
