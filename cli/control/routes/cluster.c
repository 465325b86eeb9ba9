/* Routes about the whole cluster: its state, its clock, its workload and the API itself. */
#include <mclab/history.h>
#include <mclab/placement.h>

#include "cli/control/routes/handlers.h"
#include "harness/history/recorder.h"

static mcl_status put_clock(cli_call *call, mcl_cluster_info *info)
{
    *info = (mcl_cluster_info){.size = sizeof *info};
    mcl_status status = mcl_cluster_get_info(call->cluster, info, call->error);
    cli_put(call, call->reply, "clock",
            json_pack("{s:I,s:b}", "now_ms", (json_int_t)info->now_ms, "frozen", info->frozen));
    return status;
}

static mcl_status put_workload(cli_call *call)
{
    cli_workload_options options;
    json_t *workload = json_null();
    if (cli_workload_running(call->api->workload, &options))
        workload = json_pack("{s:s,s:s,s:i,s:b}", "placement", options.placement, "failback",
                             options.failback, "rate", (int)options.rate, "fill", options.fill);
    cli_put(call, call->reply, "workload", workload);
    return MCL_OK;
}

static void put_history(cli_call *call)
{
    mcl_history *history = mcl_cluster_history(call->cluster);
    mcl_history_totals totals = mcl_history_count(history);
    cli_put_count(call, call->reply, "position", mcl_history_position(history));
    cli_put_count(call, call->reply, "checked", totals.checked);
    cli_put_count(call, call->reply, "anomaly_count", totals.anomalies);
}

mcl_status cli_handle_status(cli_call *call)
{
    mcl_cluster_info info;
    mcl_status status = put_clock(call, &info);
    cli_put(call, call->reply, "seed", cli_json_token(info.seed));
    cli_put(call, call->reply, "upstream", json_boolean(info.upstream));
    put_history(call);
    if (status == MCL_OK)
        status = cli_put_nodes(call, MCL_EVERY_NODE);
    if (status == MCL_OK)
        status = cli_handle_faults(call);
    return status == MCL_OK ? put_workload(call) : status;
}

mcl_status cli_handle_reset(cli_call *call)
{
    cli_workload_stop(call->api->workload);
    mcl_status status = mcl_cluster_reset(call->cluster, call->error);
    return status == MCL_OK ? cli_handle_status(call) : status;
}

mcl_status cli_handle_verify(cli_call *call)
{
    return mcl_cluster_verify(call->cluster, call->error);
}

static mcl_status then_put_clock(cli_call *call, mcl_status status)
{
    mcl_cluster_info info;
    return status == MCL_OK ? put_clock(call, &info) : status;
}

mcl_status cli_handle_advance(cli_call *call)
{
    int64_t delta_ms = cli_duration_ms(call, "seconds", 0);
    return then_put_clock(call, mcl_cluster_advance(call->cluster, delta_ms, call->error));
}

mcl_status cli_handle_freeze(cli_call *call)
{
    return then_put_clock(call, mcl_cluster_freeze(call->cluster, true, call->error));
}

mcl_status cli_handle_unfreeze(cli_call *call)
{
    return then_put_clock(call, mcl_cluster_freeze(call->cluster, false, call->error));
}

mcl_status cli_handle_start_workload(cli_call *call)
{
    cli_workload_options options = {.placement = cli_text(call, "placement"),
                                    .failback = cli_text(call, "failback"),
                                    .rate = (uint32_t)cli_integer(call, "rate", 300),
                                    .fill = cli_flag(call, "fill")};
    mcl_status status =
        cli_workload_start(call->api->workload, call->cluster, &options, call->error);
    return status == MCL_OK ? put_workload(call) : status;
}

mcl_status cli_handle_stop_workload(cli_call *call)
{
    cli_workload_stop(call->api->workload);
    return put_workload(call);
}

static void list_route(const cli_listing *routes, const cli_route *route)
{
    static const char *const type_names[] = {
        [CLI_FIELD_FLAG] = "flag",   [CLI_FIELD_INTEGER] = "integer", [CLI_FIELD_REAL] = "real",
        [CLI_FIELD_TOKEN] = "token", [CLI_FIELD_TEXT] = "text",       [CLI_FIELD_BYTES] = "bytes",
        [CLI_FIELD_LINES] = "bytes", [CLI_FIELD_NODE] = "node",       [CLI_FIELD_NODES] = "nodes"};
    cli_call *call = routes->call;
    json_t *entry =
        cli_push(call, routes->array,
                 json_pack("{s:s,s:s,s:s,s:s}", "method", route->method, "path", route->path,
                           "verb", route->verb, "summary", route->summary));
    json_t *listed = cli_put(call, entry, "fields", json_array());

    cli_field fields[CLI_FIELDS_MAX];
    for (size_t i = 0, count = cli_route_fields(route, fields); i < count; i++)
        cli_push(call, listed,
                 json_pack("{s:s,s:s,s:b,s:s}", "name", fields[i].name, "type",
                           type_names[fields[i].type], "required", fields[i].required, "summary",
                           fields[i].help));
}

static void list_fault_kind(const cli_listing *kinds, mcl_fault_kind kind)
{
    cli_call *call = kinds->call;
    json_t *entry = cli_push(call, kinds->array,
                             json_pack("{s:s,s:s}", "name", mcl_fault_kind_name(kind), "summary",
                                       mcl_fault_kind_summary(kind)));
    json_t *takes = cli_put(call, entry, "takes", json_array());
    json_t *needs = cli_put(call, entry, "needs", json_array());
    const mcl_fault_parameter *parameter;
    for (size_t i = 0; (parameter = mcl_fault_parameter_at(i)); i++) {
        if (parameter->kinds >> kind & 1)
            cli_push(call, takes, json_string(parameter->name));
        if (parameter->required >> kind & 1)
            cli_push(call, needs, json_string(parameter->name));
    }
}

mcl_status cli_handle_catalog(cli_call *call)
{
    cli_put(call, call->reply, "version", json_string(mcl_version()));
    cli_listing routes = cli_list(call, "routes");
    for (const cli_route *route = cli_routes; route->verb; route++)
        list_route(&routes, route);
    cli_listing kinds = cli_list(call, "fault_kinds");
    for (mcl_fault_kind kind = 1; mcl_fault_kind_name(kind); kind++)
        list_fault_kind(&kinds, kind);
    cli_listing placements = cli_list(call, "placements");
    for (size_t i = 0; mcl_placement_name_at(i); i++)
        cli_push(call, placements.array, json_string(mcl_placement_name_at(i)));
    return MCL_OK;
}
