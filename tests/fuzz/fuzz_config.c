/* The reader of configuration files. It makes no client, so it connects to nothing. */
#include <mclab/config.h>
#include <mclab/server_list.h>

#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    mcl_config *config;
    mcl_error error = {""};
    if (mcl_config_parse((mcl_bytes){(const char *)data, size}, &config, &error) != MCL_OK) {
        REQUIRE(!config && error.message[0]);
        return 0;
    }
    size_t count = mcl_config_pool_count(config);
    REQUIRE(count >= 1 && count <= MCL_CONFIG_POOLS_MAX);
    for (size_t i = 0; i < count; i++) {
        const char *servers = mcl_config_pools(config)[i]->servers;
        mcl_server_list *list;
        REQUIRE(mcl_server_list_parse(mcl_bytes_of(servers), &list, NULL) == MCL_OK);
        mcl_server_list_destroy(list);
    }
    mcl_config_destroy(config);
    return 0;
}
