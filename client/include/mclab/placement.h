/* Which node a key belongs to, and which node stands in while that one is down.
 *
 * A placement is a pure function of the server list, the key and the set of nodes that are down.
 * It connects to nothing and resolves nothing. It never changes once made, so any number of
 * threads may use it, and a look-up neither allocates nor locks. */
#ifndef MCLAB_PLACEMENT_H
#define MCLAB_PLACEMENT_H

#include <stdbool.h>
#include <stdint.h>

#include <mclab/server_list.h>

MCL_BEGIN_DECLS

typedef struct mcl_placement mcl_placement;

/* The names of the placements, from index 0 until NULL: rendezvous (the default), ketama, whalin,
 * enyim, modulo-native, modulo-old, modulo-crc32, dotnet-old and dotnet-crc32. */
MCL_API const char *mcl_placement_name_at(size_t index);

/* `name` may be in any letter case; NULL or "" selects the default. `servers` is not needed
 * afterwards. Release *out with mcl_placement_destroy(). Fails, leaving *out NULL, with
 * MCL_NO_MEMORY, or with MCL_INVALID for an unknown name or weights too uneven for a ring. */
MCL_API mcl_status mcl_placement_create(const char *name, const mcl_server_list *servers,
                                        mcl_placement **out, mcl_error *error);

/* NULL is ignored. */
MCL_API void mcl_placement_destroy(mcl_placement *placement);

/* One of the static names above. */
MCL_API const char *mcl_placement_name(const mcl_placement *placement);

/* The index in the server list of the node for `key`, which may be any bytes. To route by another
 * key, pass that one. `down` has a flag for each node, or is NULL if all are up. Returns -1 only
 * if every node is down.
 *
 * Under ketama and enyim, a node going down can also move keys between two nodes that are up.
 * Under the others, a key stays on its node for as long as that node is up. */
MCL_API int mcl_placement_pick(const mcl_placement *placement, mcl_bytes key, const bool *down);

/* The same with the caller's `hash_code` in place of the key's hash. Rings use its low 32 bits.
 * `key` matters only where the original client hashes it again to fail over: under whalin,
 * modulo-* and dotnet-*. */
MCL_API int mcl_placement_pick_hashed(const mcl_placement *placement, int64_t hash_code,
                                      mcl_bytes key, const bool *down);

/* True if keys are placed as the caller gave them (enyim), and false if they are placed as they
 * are sent, after any key transformer. */
MCL_API bool mcl_placement_uses_original_key(const mcl_placement *placement);

/* Calls `visit` for each point of the ring in ascending order, as it is while every node is up,
 * and returns their number. A placement without a ring has none. `visit` may be NULL. */
MCL_API size_t mcl_placement_visit_ring(const mcl_placement *placement,
                                        void (*visit)(void *context, uint32_t point, int node),
                                        void *context);

MCL_END_DECLS

#endif
