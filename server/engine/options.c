#include "server/engine/options.h"

#include <stdlib.h>

#include "common/bytes.h"
#include "common/error.h"
#include "server/engine/logins.h"

#define DEFAULT(field, value) ((field) = (field) ? (field) : (value))

static void fill_defaults(mcl_server_options *options)
{
    mcl_store_config config = mcl_store_default_config();
    mcl_store_tuning tuning = mcl_store_default_tuning();

    DEFAULT(options->listen, "127.0.0.1");
    DEFAULT(options->threads, 1);
    DEFAULT(options->max_connections, 1024);
    DEFAULT(options->unix_mask, options->unix_root_only ? 0 : 0700);
    DEFAULT(options->backlog, 1024);
    DEFAULT(options->watcher_buffer_kb, 256);
    DEFAULT(options->version, MCL_SERVER_VERSION);
    DEFAULT(options->tls_min_version, MCL_TLS_1_2);

    DEFAULT(options->growth_factor, config.growth_factor);
    DEFAULT(options->min_item_space, config.min_item_space);
    /* An item may take half of memory at most, so the usual limit would rule out 1 MB. */
    DEFAULT(options->max_item_size,
            options->memory_mb == 1 ? config.max_item_size / 2 : config.max_item_size);
    DEFAULT(options->max_chunk_size, config.max_chunk_size);

    DEFAULT(options->memory_mb, tuning.memory_mb);
    DEFAULT(options->hot_percent, tuning.hot_percent);
    DEFAULT(options->warm_percent, tuning.warm_percent);
    DEFAULT(options->hot_age_factor, tuning.hot_age_factor);
    DEFAULT(options->warm_age_factor, tuning.warm_age_factor);
    DEFAULT(options->automove_window_s, tuning.automove_window_s);
    DEFAULT(options->automove_ratio, tuning.automove_ratio);
}

static bool is_version(const char *text)
{
    size_t size = 0;
    while (text[size] >= ' ' && text[size] <= '~')
        size++;
    return size > 0 && size <= 100 && !text[size];
}

/* The comparisons of reals are written so that NaN fails them. */
static const char *find_mistake(const mcl_server_options *options)
{
    if (options->protocols > MCL_PROTOCOLS_BINARY)
        return "protocols (-B) is none of all, text and binary";
    if (options->unix_mask > 0777)
        return "the unix socket's mask (-a) is above 0777";
    if (options->watcher_buffer_kb > MCL_WATCHER_BUFFER_KB_MAX)
        return "watcher_logbuf_size is above 1 GiB";
    if ((uint64_t)options->hot_percent + options->warm_percent > MCL_LRU_PERCENT_MAX)
        return "hot_lru_pct and warm_lru_pct together are more than 80";
    if (!(options->hot_age_factor > 0 && options->warm_age_factor > 0))
        return "hot_max_factor and warm_max_factor must be greater than 0";
    if (!(options->automove_ratio > 0 && options->automove_ratio <= 1))
        return "slab_automove_ratio must be greater than 0, and at most 1";
    if (options->temporary_ttl_s && options->flat_lru)
        return "temporary_ttl needs the segmented LRU (lru_maintainer)";
    if (!is_version(options->version))
        return "version must be 1 to 100 printable ASCII characters";
    if (options->tls_min_version > MCL_TLS_1_3 || options->tls_verify > MCL_VERIFY_ONCE)
        return "ssl_min_version or ssl_verify_mode is unknown";
    return NULL;
}

mcl_status mcl_options_complete(mcl_server_options *options, const mcl_server_options *given,
                                mcl_error *error)
{
    mcl_status status = mcl_options_copy(options, sizeof *options, given, error);
    if (status != MCL_OK)
        return status;
    fill_defaults(options);

    if (options->threads > MCL_WORKERS_MAX)
        return mcl_fail(error, MCL_INVALID, "threads (-t) must be at most %d", MCL_WORKERS_MAX);
    const char *mistake = find_mistake(options);
    if (mistake)
        return mcl_fail(error, MCL_INVALID, "%s", mistake);
    return options->logins ? mcl_logins_check(options->logins, error) : MCL_OK;
}

#define TEXTS(options)                                                                             \
    {                                                                                              \
        &(options)->listen, &(options)->unix_socket, &(options)->version, &(options)->logins,      \
            &(options)->tls_chain_cert, &(options)->tls_key, &(options)->tls_ca_cert,              \
            &(options)->tls_ciphers, &(options)->slab_sizes                                        \
    }

bool mcl_options_own_texts(mcl_server_options *options)
{
    const char **texts[] = TEXTS(options);
    bool complete = true;
    for (size_t i = 0; i < MCL_COUNT(texts); i++) {
        if (*texts[i])
            complete &= (*texts[i] = strdup(*texts[i])) != NULL;
    }
    return complete;
}

void mcl_options_free_texts(mcl_server_options *options)
{
    const char **texts[] = TEXTS(options);
    for (size_t i = 0; i < MCL_COUNT(texts); i++)
        free((char *)*texts[i]);
}

mcl_store_config mcl_options_store_config(const mcl_server_options *options)
{
    mcl_store_config config = mcl_store_default_config();
    config.workers = options->threads;
    config.growth_factor = options->growth_factor;
    config.min_item_space = options->min_item_space;
    config.slab_sizes = options->slab_sizes;
    config.max_item_size = options->max_item_size;
    config.max_chunk_size = options->max_chunk_size;
    config.hash_power = options->hash_power;
    config.cas = !options->no_cas;
    config.evict = !options->no_evictions;
    config.fixed_pages = options->no_reassign;
    return config;
}

mcl_store_tuning mcl_options_store_tuning(const mcl_server_options *options)
{
    mcl_store_tuning tuning = mcl_store_default_tuning();
    tuning.memory_mb = options->memory_mb;
    tuning.segmented = !options->flat_lru;
    tuning.hot_percent = options->hot_percent;
    tuning.warm_percent = options->warm_percent;
    tuning.hot_age_factor = options->hot_age_factor;
    tuning.warm_age_factor = options->warm_age_factor;
    tuning.temporary = options->temporary_ttl_s != 0;
    if (tuning.temporary)
        tuning.temporary_ttl_s = options->temporary_ttl_s;
    tuning.crawler = !options->no_crawler;
    if (options->no_automove || options->no_reassign)
        tuning.automove = 0;
    else if (options->eager_automove)
        tuning.automove = 2;
    tuning.automove_window_s = options->automove_window_s;
    tuning.automove_ratio = options->automove_ratio;
    return tuning;
}
