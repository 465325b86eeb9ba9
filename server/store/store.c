/* Making a store, and its settings. */
#include <stdlib.h>

#include "common/error.h"
#include "common/os/libc.h"
#include "server/store/state.h"

enum {
    ITEM_SIZE_MIN = 1024,
    ITEM_SIZE_MAX = 1024 * 1024 * 1024,
};

mcl_store_config mcl_store_default_config(void)
{
    return (mcl_store_config){
        .workers = 1,
        .growth_factor = 1.25,
        .min_item_space = 48,
        .max_item_size = MCL_PAGE_SIZE,
        .max_chunk_size = MCL_PAGE_SIZE / 2,
        .cas = true,
        .evict = true,
    };
}

mcl_store_tuning mcl_store_default_tuning(void)
{
    return (mcl_store_tuning){
        .memory_mb = 64,
        .segmented = true,
        .hot_percent = 20,
        .warm_percent = 40,
        .hot_age_factor = 0.2,
        .warm_age_factor = 2,
        .temporary_ttl_s = 61,
        .crawler = true,
        .automove = 1,
        .automove_window_s = 30,
        .automove_ratio = 0.8,
    };
}

static mcl_status check_sizes(const mcl_store_config *config, uint32_t memory_mb, mcl_error *error)
{
    uint32_t item = config->max_item_size, chunk = config->max_chunk_size;
    if (config->workers == 0 || config->workers > MCL_WORKERS_MAX)
        return mcl_fail(error, MCL_INVALID, "threads (-t) must be from 1 to %d", MCL_WORKERS_MAX);
    if (memory_mb == 0 || memory_mb > MCL_MEMORY_MB_MAX)
        return mcl_fail(error, MCL_INVALID, "memory (-m) must be from 1 to %d megabytes",
                        MCL_MEMORY_MB_MAX);
    if (item < ITEM_SIZE_MIN || item > ITEM_SIZE_MAX)
        return mcl_fail(error, MCL_INVALID,
                        "the item size limit (-I %u) must be from 1024 bytes to 1 GiB", item);
    if (item > (uint64_t)memory_mb * MCL_PAGE_SIZE / 2)
        return mcl_fail(error, MCL_INVALID,
                        "the item size limit (-I %u) cannot be over half of memory (-m %u)", item,
                        memory_mb);
    if (chunk && item % chunk != 0)
        return mcl_fail(error, MCL_INVALID,
                        "the item size limit (-I %u) must be a multiple of slab_chunk_max (%u)",
                        item, chunk);
    return MCL_OK;
}

mcl_status mcl_store_create(const mcl_store_config *config, const mcl_store_tuning *tuning,
                            mcl_store **out, mcl_error *error)
{
    *out = NULL;
    mcl_geometry geometry;
    mcl_status status = check_sizes(config, tuning->memory_mb, error);
    if (status == MCL_OK)
        status = mcl_geometry_init(&geometry, config->growth_factor, config->min_item_space,
                                   config->max_chunk_size, error);
    if (status == MCL_OK && config->slab_sizes)
        status = mcl_geometry_choose(&geometry, config->slab_sizes, error);
    if (status != MCL_OK)
        return status;

    mcl_store *store = mcl_os_allocate_aligned(MCL_CACHE_LINE, sizeof *store);
    if (!store)
        return mcl_fail(error, MCL_NO_MEMORY, "no memory for a store");
    pthread_mutex_init(&store->write_lock, NULL);
    store->config = *config;
    store->slabs.geometry = geometry;
    store->slabs.fixed_pages = config->fixed_pages;
    store->next_cas = 1;
    store->workers =
        mcl_os_allocate_aligned(MCL_CACHE_LINE, (config->workers + 1) * sizeof(mcl_worker));
    if (!store->workers || !mcl_slabs_init(&store->slabs) ||
        !mcl_index_init(&store->index, &store->slabs, config->hash_power)) {
        mcl_store_destroy(store);
        return mcl_fail(error, MCL_NO_MEMORY, "no memory for a store's tables");
    }
    for (uint32_t i = 0; i <= config->workers; i++)
        store->workers[i].store = store;
    mcl_store_set_tuning(store, tuning);
    *out = store;
    return MCL_OK;
}

void mcl_store_destroy(mcl_store *store)
{
    if (!store)
        return;
    mcl_index_destroy(&store->index);
    mcl_slabs_destroy(&store->slabs);
    pthread_mutex_destroy(&store->write_lock);
    mcl_os_free_aligned(store->workers);
    mcl_os_free_aligned(store);
}

mcl_worker *mcl_store_worker(mcl_store *store, uint32_t index)
{
    return &store->workers[index];
}

mcl_store_tuning mcl_store_get_tuning(mcl_store *store)
{
    mcl_store_lock(store);
    mcl_store_tuning tuning = store->tuning;
    mcl_store_unlock(store);
    return tuning;
}

void mcl_store_set_tuning(mcl_store *store, const mcl_store_tuning *tuning)
{
    mcl_store_lock(store);
    store->tuning = *tuning;
    MCL_POKE(store->observed, tuning->observed && store->config.observer);
    MCL_POKE(store->segmented, tuning->segmented);
    mcl_slabs_set_limit(&store->slabs, tuning->memory_mb);
    mcl_store_unlock(store);
}

void mcl_store_set_next_cas(mcl_store *store, uint64_t cas)
{
    mcl_store_lock(store);
    store->next_cas = cas;
    mcl_store_unlock(store);
}
