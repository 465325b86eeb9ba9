/* The control API's handlers, on a cluster of two nodes. Each line of the input is a request:
 *
 *   METHOD PATH[?QUERY] [BODY]
 *
 * Every answer that claims to be JSON must be, and the stores must be sound at the end. */
#include <jansson.h>

#include "common/protocol/wire.h"
#include "control/api.h"
#include "tests/fuzz/fuzz.h"

static void check_response(const control_response *response)
{
    REQUIRE(response->status >= 200 && response->status != 500 && response->status < 600);
    REQUIRE(!response->body.failed);
    if (strcmp(response->media_type, "application/json") != 0)
        return;
    mcl_bytes body = mcl_buffer_bytes(&response->body);
    json_t *json = json_loadb(body.data, body.size, JSON_ALLOW_NUL, NULL);
    REQUIRE(json_is_object(json));
    REQUIRE(response->status < 400 || json_is_string(json_object_get(json, "error")));
    json_decref(json);
}

static void handle(control_api *api, mcl_bytes line)
{
    char method[8] = "";
    mcl_bytes word = mcl_take_word(&line), path = mcl_take_word(&line), query = {"", 0};
    memcpy(method, word.data, MCL_MIN(word.size, sizeof method - 1));
    const char *mark = memchr(path.data, '?', path.size);
    if (mark) {
        query = mcl_bytes_skip(path, (size_t)(mark + 1 - path.data));
        path.size -= query.size + 1;
    }
    if (contains(path, "workload"))
        return; /* its thread would make the run unrepeatable */

    control_request request = {.method = method, .path = path, .query = query, .body = line};
    control_response response;
    control_api_handle(api, &request, &response);
    check_response(&response);
    mcl_buffer_free(&response.body);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    mcl_cluster_options options = {
        .size = sizeof options, .nodes = 2, .memory_mb = 2, .frozen = true, .history_mb = 1};
    mcl_cluster *cluster;
    REQUIRE(mcl_cluster_start(&options, &cluster, NULL) == MCL_OK);
    control_api *api = control_api_create(cluster);
    REQUIRE(api);
    control_api_stop_waiting(api);

    mcl_bytes input = {(const char *)data, size};
    for (mcl_bytes line; mcl_take_line(&input, &line);)
        handle(api, line);

    REQUIRE(mcl_cluster_verify(cluster, NULL) == MCL_OK);
    control_api_destroy(api);
    mcl_cluster_stop(cluster);
    return 0;
}
