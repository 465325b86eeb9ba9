/* Routes for the faults on links and commands. Their parameters come from mclab/fault.h, so
 * nothing here knows about any one kind. */
#include "common/error.h"
#include "control/routes/handlers.h"

static mcl_status set_parameter(control_call *call, mcl_fault *fault, const char *name)
{
    const json_t *value = control_argument(call, name);
    mcl_bytes string = control_json_string(value);
    if (strlen(string.data) != string.size)
        return mcl_fail(call->error, MCL_INVALID, "'%s' cannot hold a NUL", name);
    if (json_is_string(value))
        return mcl_fault_set(fault, name, string.data, call->error);

    char number[32];
    snprintf(number, sizeof number, "%.15g", json_number_value(value));
    return mcl_fault_set(fault, name, number, call->error);
}

mcl_status control_handle_add_fault(control_call *call)
{
    mcl_fault fault = {.size = sizeof fault};
    mcl_status status = mcl_fault_kind_parse(control_text(call, "kind"), &fault.kind, call->error);
    const mcl_fault_parameter *parameter;
    for (size_t i = 0; status == MCL_OK && (parameter = mcl_fault_parameter_at(i)); i++) {
        if (control_argument(call, parameter->name))
            status = set_parameter(call, &fault, parameter->name);
    }
    uint32_t id = 0;
    if (status == MCL_OK)
        status = mcl_cluster_add_fault(call->cluster, control_node(call), &fault, &id, call->error);
    control_put_count(call, call->reply, "id", id);
    return status;
}

static void put_parameters(control_call *call, json_t *object, const mcl_fault *fault)
{
    const mcl_fault_parameter *parameter;
    for (size_t i = 0; (parameter = mcl_fault_parameter_at(i)); i++) {
        char value[MCL_FAULT_VALUE_MAX];
        if (!mcl_fault_get(fault, parameter->name, value))
            continue;
        if (parameter->type == MCL_PARAMETER_TEXT)
            control_put_bytes(call, object, parameter->name, mcl_bytes_of(value));
        else if (parameter->type == MCL_PARAMETER_REAL)
            control_put(call, object, parameter->name, json_real(strtod(value, NULL)));
        else
            control_put_count(call, object, parameter->name, strtoull(value, NULL, 10));
    }
}

static bool list_fault(void *context, const mcl_fault_info *info)
{
    const control_listing *faults = context;
    control_call *call = faults->call;
    json_t *entry = control_list_entry(faults);
    control_put_count(call, entry, "id", info->id);
    control_put(call, entry, "node",
                info->node == MCL_EVERY_NODE ? json_string("all") : json_integer(info->node));
    control_put(call, entry, "kind", json_string(mcl_fault_kind_name(info->fault->kind)));
    put_parameters(call, entry, info->fault);
    control_put(call, entry, "description", control_json_text(mcl_bytes_of(info->description)));
    control_put_count(call, entry, "strikes", info->strikes);
    control_put(call, entry, "spent", json_boolean(info->spent));
    return true;
}

mcl_status control_handle_faults(control_call *call)
{
    control_listing faults = control_list(call, "faults");
    return mcl_cluster_visit_faults(call->cluster, list_fault, &faults, call->error);
}

mcl_status control_handle_remove_fault(control_call *call)
{
    uint32_t id = (uint32_t)control_integer(call, "id", 0);
    return mcl_cluster_remove_fault(call->cluster, id, call->error);
}

mcl_status control_handle_clear_faults(control_call *call)
{
    return mcl_cluster_clear_faults(call->cluster, control_node(call), call->error);
}
