/* Routes for the faults on links and commands. Their parameters come from mclab/fault.h, so
 * nothing here knows about any one kind. */
#include "cli/control/routes/handlers.h"
#include "common/error.h"

static mcl_status set_parameter(cli_call *call, mcl_fault *fault, const char *name)
{
    const json_t *value = cli_argument(call, name);
    mcl_bytes string = cli_json_string(value);
    if (strlen(string.data) != string.size)
        return mcl_fail(call->error, MCL_INVALID, "'%s' cannot hold a NUL", name);
    if (json_is_string(value))
        return mcl_fault_set(fault, name, string.data, call->error);

    char number[32];
    snprintf(number, sizeof number, "%.15g", json_number_value(value));
    return mcl_fault_set(fault, name, number, call->error);
}

mcl_status cli_handle_add_fault(cli_call *call)
{
    mcl_fault fault = {.size = sizeof fault};
    mcl_status status = mcl_fault_kind_parse(cli_text(call, "kind"), &fault.kind, call->error);
    const mcl_fault_parameter *parameter;
    for (size_t i = 0; status == MCL_OK && (parameter = mcl_fault_parameter_at(i)); i++) {
        if (cli_argument(call, parameter->name))
            status = set_parameter(call, &fault, parameter->name);
    }
    uint32_t id = 0;
    if (status == MCL_OK)
        status = mcl_cluster_add_fault(call->cluster, cli_node(call), &fault, &id, call->error);
    cli_put_count(call, call->reply, "id", id);
    return status;
}

static void put_parameters(cli_call *call, json_t *object, const mcl_fault *fault)
{
    const mcl_fault_parameter *parameter;
    for (size_t i = 0; (parameter = mcl_fault_parameter_at(i)); i++) {
        char value[MCL_FAULT_VALUE_MAX];
        if (!mcl_fault_get(fault, parameter->name, value))
            continue;
        if (parameter->type == MCL_PARAMETER_TEXT)
            cli_put_bytes(call, object, parameter->name, mcl_bytes_of(value));
        else if (parameter->type == MCL_PARAMETER_REAL)
            cli_put(call, object, parameter->name, json_real(strtod(value, NULL)));
        else
            cli_put_count(call, object, parameter->name, strtoull(value, NULL, 10));
    }
}

static bool list_fault(void *context, const mcl_fault_info *info)
{
    const cli_listing *faults = context;
    cli_call *call = faults->call;
    json_t *entry = cli_list_entry(faults);
    cli_put_count(call, entry, "id", info->id);
    cli_put(call, entry, "node",
            info->node == MCL_EVERY_NODE ? json_string("all") : json_integer(info->node));
    cli_put(call, entry, "kind", json_string(mcl_fault_kind_name(info->fault->kind)));
    put_parameters(call, entry, info->fault);
    cli_put(call, entry, "description", cli_json_text(mcl_bytes_of(info->description)));
    cli_put_count(call, entry, "strikes", info->strikes);
    cli_put(call, entry, "spent", json_boolean(info->spent));
    return true;
}

mcl_status cli_handle_faults(cli_call *call)
{
    cli_listing faults = cli_list(call, "faults");
    return mcl_cluster_visit_faults(call->cluster, list_fault, &faults, call->error);
}

mcl_status cli_handle_remove_fault(cli_call *call)
{
    uint32_t id = (uint32_t)cli_integer(call, "id", 0);
    return mcl_cluster_remove_fault(call->cluster, id, call->error);
}

mcl_status cli_handle_clear_faults(cli_call *call)
{
    return mcl_cluster_clear_faults(call->cluster, cli_node(call), call->error);
}
