/* Routes for the cluster's schedule. Each answers with its state. */
#include <mclab/schedule.h>

#include "control/routes/handlers.h"

mcl_status control_handle_schedule(control_call *call)
{
    mcl_schedule_info info = {.size = sizeof info};
    mcl_status status = mcl_cluster_get_schedule(call->cluster, &info, call->error);
    control_put(call, call->reply, "text", json_string(info.text));
    control_put(call, call->reply, "running", json_boolean(info.running));
    control_put_count(call, call->reply, "commands", info.commands);
    control_put_count(call, call->reply, "steps", info.steps);
    control_put_count(call, call->reply, "struck", info.struck);
    return status;
}

mcl_status control_handle_start_schedule(control_call *call)
{
    mcl_status status =
        mcl_cluster_start_schedule(call->cluster, control_text(call, "text"), NULL, call->error);
    return status != MCL_OK ? status : control_handle_schedule(call);
}

mcl_status control_handle_end_schedule(control_call *call)
{
    mcl_status status = mcl_cluster_end_schedule(call->cluster, call->error);
    return status != MCL_OK ? status : control_handle_schedule(call);
}
