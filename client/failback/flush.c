/* The flush policy empties a node before it serves again. It keeps replay's journal too, because
 * the copies on the stand-ins must be deleted one by one: those nodes have not failed. */
#include "client/failback/recovery.h"

static void recover(mcl_router *router, mcl_pool_node *node)
{
    mcl_tracking_demand_flush(router, node);
    mcl_recovery_recover(router, node);
}

const mcl_policy mcl_flush_policy = {MCL_TRACKING_POLICY, .recover = recover};
