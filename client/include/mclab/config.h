/* A client's options, read from an INI file. docs/configuration.md describes the format.
 *
 *     mcl_config *config;
 *     if (mcl_config_load("cache.ini", &config, &error) == MCL_OK) {
 *         status = mcl_client_create_pools(mcl_config_pools(config), mcl_config_pool_count(config),
 *                                          &client, &error);
 *         mcl_config_destroy(config);
 *     }
 *
 * Any number of threads may read a configuration while none changes it. */
#ifndef MCLAB_CONFIG_H
#define MCLAB_CONFIG_H

#include <mclab/client_options.h>

MCL_BEGIN_DECLS

enum {
    MCL_CONFIG_VERSION = 1, /* the newest `version` that this release reads */
    MCL_CONFIG_POOLS_MAX = 256
};

typedef struct mcl_config mcl_config;

/* `text` is UTF-8, UTF-16 or UTF-32, of at most 1 MiB. Release *out with mcl_config_destroy().
 * Fails, leaving *out NULL, with MCL_INVALID and the line and cause of the first mistake, with
 * MCL_UNSUPPORTED for a newer version, or with MCL_TOO_LARGE or MCL_NO_MEMORY. */
MCL_API mcl_status mcl_config_parse(mcl_bytes text, mcl_config **out, mcl_error *error);

/* The same from a file, whose path starts the message. Also fails with MCL_SYSTEM_ERROR. */
MCL_API mcl_status mcl_config_load(const char *path, mcl_config **out, mcl_error *error);

/* A client made from it does not need it. NULL is ignored. */
MCL_API void mcl_config_destroy(mcl_config *config);

/* At least 1. */
MCL_API size_t mcl_config_pool_count(const mcl_config *config);

/* The pools in the file's order. They belong to `config`. */
MCL_API const mcl_client_options *const *mcl_config_pools(const mcl_config *config);

/* One pool, for adding what a file cannot hold, such as a callback. NULL past the end. */
MCL_API mcl_client_options *mcl_config_pool_at(mcl_config *config, size_t index);

MCL_END_DECLS

#endif
