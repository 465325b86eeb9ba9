/* The table of placements, and the promise that they all keep: while any node is up, a key gets
 * one that is. */
#include <stdlib.h>

#include "client/config/address.h"
#include "client/placement/scheme.h"
#include "common/document.h"
#include "common/error.h"

static const mcl_scheme schemes[] = {
    {"rendezvous", mcl_hash_xxh3, mcl_rendezvous_locate, NULL},
    {"ketama", mcl_hash_md5, mcl_ketama_locate, mcl_ketama_build},
    {"whalin", mcl_hash_md5, mcl_whalin_locate, mcl_whalin_build},
    {"enyim", mcl_hash_fnv_utf16, mcl_enyim_locate, mcl_enyim_build},
    {"modulo-native", mcl_hash_java, mcl_modulo_locate, NULL},
    {"modulo-old", mcl_hash_times33, mcl_modulo_locate, NULL},
    {"modulo-crc32", mcl_hash_crc15, mcl_modulo_locate, NULL},
    {"dotnet-old", mcl_hash_times33, mcl_dotnet_locate, NULL},
    {"dotnet-crc32", mcl_hash_crc15, mcl_dotnet_locate, NULL},
};

const char *mcl_placement_name_at(size_t index)
{
    return index < MCL_COUNT(schemes) ? schemes[index].name : NULL;
}

const mcl_scheme *mcl_scheme_find(const char *name, mcl_error *error)
{
    if (!name || !*name)
        return &schemes[0];
    char known[160], *end = known;
    for (size_t i = 0; i < MCL_COUNT(schemes); i++) {
        if (mcl_document_spells(mcl_bytes_of(name), schemes[i].name))
            return &schemes[i];
        end = stpcpy(stpcpy(end, i ? ", " : ""), schemes[i].name);
    }
    mcl_fail(error, MCL_INVALID, "no placement named '%.60s'; there are %s", name, known);
    return NULL;
}

/* Host names ignore letter case, so clients that differ only in that still agree. */
static uint64_t identity_of(const mcl_server_entry *server)
{
    char folded[MCL_HOST_MAX + sizeof "[]:65535"];
    size_t size = 0;
    for (const char *name = mcl_hashed_name(server); name[size]; size++)
        folded[size] = mcl_lower(name[size]);
    return (uint64_t)mcl_hash_xxh3(MCL_LITERAL(""), (mcl_bytes){folded, size});
}

static void add_nodes(mcl_placement *placement, const mcl_server_list *servers)
{
    uint32_t total = 0;
    placement->equal_weights = true;
    for (const mcl_server_entry *server;
         (server = mcl_server_list_at(servers, (size_t)placement->count));) {
        total += server->weight;
        placement->nodes[placement->count++] =
            (mcl_placed_node){identity_of(server), server->weight, total};
        placement->equal_weights &= server->weight == placement->nodes[0].weight;
    }
}

mcl_status mcl_placement_create(const char *name, const mcl_server_list *servers,
                                mcl_placement **out, mcl_error *error)
{
    *out = NULL;
    const mcl_scheme *scheme = mcl_scheme_find(name, error);
    if (!scheme)
        return MCL_INVALID;
    mcl_placement *placement =
        calloc(1, sizeof *placement + mcl_server_list_count(servers) * sizeof *placement->nodes);
    if (!placement)
        return mcl_fail(error, MCL_NO_MEMORY, "no memory for the placement");
    placement->scheme = scheme;
    add_nodes(placement, servers);

    mcl_status status = scheme->build_ring ? scheme->build_ring(placement, servers, error) : MCL_OK;
    if (status == MCL_OK)
        *out = placement;
    else
        mcl_placement_destroy(placement);
    return status;
}

void mcl_placement_destroy(mcl_placement *placement)
{
    if (placement)
        free(placement->points);
    free(placement);
}

const char *mcl_placement_name(const mcl_placement *placement)
{
    return placement->scheme->name;
}

bool mcl_placement_uses_original_key(const mcl_placement *placement)
{
    return placement->scheme->locate == mcl_enyim_locate;
}

static mcl_bytes or_empty(mcl_bytes key)
{
    return key.size ? key : MCL_LITERAL("");
}

int mcl_placement_pick_hashed(const mcl_placement *placement, int64_t hash_code, mcl_bytes key,
                              const bool *down)
{
    if (down && !memchr(down, false, (size_t)placement->count))
        return -1;
    int node = placement->scheme->locate(placement, hash_code, or_empty(key), down);
    /* Where the original client gives up, or never stops trying, some node is still there. */
    return node >= 0 ? node : mcl_rendezvous_locate(placement, hash_code, key, down);
}

int mcl_placement_pick(const mcl_placement *placement, mcl_bytes key, const bool *down)
{
    int64_t hash = placement->scheme->hash(MCL_LITERAL(""), or_empty(key));
    return mcl_placement_pick_hashed(placement, hash, key, down);
}
