/* The nodes of a pool, read from text as people type it:
 *
 *     cache1, cache2:11212; cache3:11211:2 [::1]:11213 blue=10.0.0.7
 *
 * An entry is [alias=]host[:port[:weight]] or [alias=]unix:/path[:weight]. Commas, semicolons,
 * spaces and line ends separate entries, and # starts a comment. The port defaults to 11211 and the
 * weight to 1. Nothing is resolved. A list never changes once made, so any number of threads may
 * read it. */
#ifndef MCLAB_SERVER_LIST_H
#define MCLAB_SERVER_LIST_H

#include <stdint.h>

#include <mclab/status.h>

MCL_BEGIN_DECLS

enum {
    MCL_DEFAULT_PORT = 11211,
    MCL_SERVER_LIST_MAX = 1024,
    MCL_WEIGHT_MAX = 1000000
};

typedef struct mcl_server_list mcl_server_list;

/* Belongs to its list. Later releases may add fields at the end. */
typedef struct mcl_server_entry {
    const char *address; /* "host:port", "[::1]:port" or "unix:/path" */
    const char *host;    /* as typed, without brackets; or the path */
    const char *alias;   /* placement hashes it instead of the address; NULL if there is none */
    uint32_t weight;
    uint16_t port; /* 0 for a unix socket */
} mcl_server_entry;

/* `text` is UTF-8, or UTF-16 or UTF-32 as editors save it. Release *out with
 * mcl_server_list_destroy(). Fails, leaving *out NULL, with MCL_NO_MEMORY, or with MCL_INVALID if
 * the list is empty, too long, malformed or names a node twice. */
MCL_API mcl_status mcl_server_list_parse(mcl_bytes text, mcl_server_list **out, mcl_error *error);

/* A new list: `list` followed by the entries in `text`, which may be empty. Fails as parsing
 * does. */
MCL_API mcl_status mcl_server_list_with(const mcl_server_list *list, mcl_bytes text,
                                        mcl_server_list **out, mcl_error *error);

/* A new list that lacks entry `index`. Fails with MCL_NO_MEMORY, or with MCL_INVALID if there is
 * no such entry or it is the only one. */
MCL_API mcl_status mcl_server_list_without(const mcl_server_list *list, size_t index,
                                           mcl_server_list **out, mcl_error *error);

/* NULL is ignored. */
MCL_API void mcl_server_list_destroy(mcl_server_list *list);

/* At least 1. */
MCL_API size_t mcl_server_list_count(const mcl_server_list *list);

/* Entries keep the order in which they were typed. NULL past the end. */
MCL_API const mcl_server_entry *mcl_server_list_at(const mcl_server_list *list, size_t index);

/* The index of the node with this alias or host[:port[:weight]], in any letter case; or -1. */
MCL_API int mcl_server_list_find(const mcl_server_list *list, const char *name);

MCL_END_DECLS

#endif
