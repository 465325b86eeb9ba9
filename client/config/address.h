/* One entry of a server list: [alias=]host[:port[:weight]] or [alias=]unix:/path[:weight]. */
#ifndef MCL_CLIENT_CONFIG_ADDRESS_H
#define MCL_CLIENT_CONFIG_ADDRESS_H

#include <mclab/server_list.h>

#include "common/bytes.h"

enum {
    MCL_HOST_MAX = 253,       /* as in DNS; also the limit for an alias */
    MCL_SOCKET_PATH_MAX = 103 /* on macOS; Linux allows a few more */
};

/* The names point into the text that was read. */
typedef struct mcl_typed_address {
    mcl_bytes alias, host;
    uint32_t port, weight; /* with port 0, `host` is a path */
    bool has_weight;
} mcl_typed_address;

/* Takes the first entry, and the separators and comment around it, off a decoded line. False when
 * none is left. */
bool mcl_address_next(mcl_bytes *line, mcl_bytes *entry);

/* Returns NULL, or what is wrong with the entry. */
const char *mcl_address_read(mcl_bytes entry, mcl_typed_address *out);

/* Whether an entry and the rest of its line look like twemproxy's "host:port:weight name". */
bool mcl_address_is_followed_by_name(const mcl_typed_address *typed, mcl_bytes rest);

/* What placement hashes to stand for a server. */
static inline const char *mcl_hashed_name(const mcl_server_entry *server)
{
    return server->alias ? server->alias : server->address;
}

#endif
