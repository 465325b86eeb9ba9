/* Every route, called without HTTP, while each of Jansson's allocations fails in turn. */
#include <stdlib.h>

#include "control/api.h"
#include "control/json.h"
#include "control/route.h"
#include "tests/unit/unit.h"

static size_t until_failure, outstanding;

static void *failing_malloc(size_t size)
{
    if (until_failure > 0 && --until_failure == 0)
        return NULL;
    outstanding++;
    return malloc(size);
}

static void counting_free(void *memory)
{
    outstanding -= memory != NULL;
    free(memory);
}

/* Appends a path with 1 for "{id}", and 0 for its other fields. */
static void fill_in(mcl_buffer *out, const char *text)
{
    for (const char *brace; (brace = strchr(text, '{')); text = strchr(brace, '}') + 1)
        mcl_buffer_printf(out, "%.*s%d", (int)(brace - text), text, brace[1] == 'i');
    mcl_buffer_printf(out, "%s", text);
}

static const char *query_for(const char *verb)
{
    static const char *const queries[][2] = {
        {"fault", "kind=error&node=all&key=%FF*&probability=0.5"},
        {"schedule", "text=error@delete:price"},
        {"advance", "seconds=1"},
        {"skew", "seconds=-1"},
        {"next-cas", "cas=18446744073709551615"},
        {"evict", "key=k%FF"},
        {"send", "request=get+k%FF%0D%0A"},
        {"console", "request=get+k%FF%0D%0A"},
        {"delete", "pattern=k*"},
        {"changed", "pattern=k*"},
        {"ignore", "keys=k*"},
        {"separate", "nodes=0"},
        {"holders", "key_hex=6bff"},
        {"peek", "key=k%FF"},
        {"why", "key=k%FF"},
        {"chunks", "limit=2"},
        {"keyspace", "placement=ketama"},
    };
    for (size_t i = 0; i < MCL_COUNT(queries); i++) {
        if (!strcmp(queries[i][0], verb))
            return queries[i][1];
    }
    return "";
}

/* One item and fault number 1, so that every route has something to answer. */
static mcl_cluster *start_scene(void)
{
    static const char set[] = "set k\xff 0 0 1\r\n\xfe\r\n";
    mcl_cluster *cluster;
    mcl_fault fault = {.size = sizeof fault, .kind = MCL_FAULT_MISS, .key = "x", .count = 1};
    char reply[16];
    size_t size;
    assert_ok(mcl_cluster_start(&(mcl_cluster_options){sizeof(mcl_cluster_options), .nodes = 1},
                                &cluster, NULL));
    assert_ok(mcl_cluster_command(cluster, 0, set, strlen(set), reply, sizeof reply, &size, NULL));
    assert_ok(mcl_cluster_add_fault(cluster, 0, &fault, NULL, NULL));
    return cluster;
}

/* Returns whether the request got as far as allocation number `failing`. */
static bool try_route(const control_route *route, size_t failing)
{
    mcl_cluster *cluster = start_scene();
    control_api *api = control_api_create(cluster);
    mcl_buffer path = {0};
    fill_in(&path, route->path);
    control_request request = {route->method, mcl_buffer_bytes(&path),
                               .query = mcl_bytes_of(query_for(route->verb))};
    control_response response;

    until_failure = failing;
    control_api_handle(api, &request, &response);
    bool struck = until_failure == 0;
    until_failure = 0;

    mcl_bytes body = mcl_buffer_bytes(&response.body);
    if (response.status != (struck ? 500 : 200) || outstanding != 0)
        fail_msg("%s, allocation %zu: status %u, %zu blocks left, %.*s", route->verb, failing,
                 response.status, outstanding, (int)body.size, body.data);
    if (struck)
        assert_bytes(body, "{\"error\": \"out of memory\"}\n");

    mcl_buffer_free(&response.body);
    mcl_buffer_free(&path);
    control_api_destroy(api);
    mcl_cluster_stop(cluster);
    return struck;
}

static void a_failed_allocation_gives_an_error_and_leaks_nothing(void **state)
{
    (void)state;
    json_set_alloc_funcs(failing_malloc, counting_free);
    for (const control_route *route = control_routes; route->verb; route++) {
        /* Past the first entries of a long list the sites repeat, so the steps grow. */
        size_t failing = 1;
        while (try_route(route, failing))
            failing += 1 + failing / 40;
        assert_true(failing > 1);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_failed_allocation_gives_an_error_and_leaks_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
