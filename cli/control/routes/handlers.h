/* The handler of each route. route.c says what each takes, and docs/control-api.md what it
 * answers. */
#ifndef MCL_CLI_CONTROL_ROUTES_HANDLERS_H
#define MCL_CLI_CONTROL_ROUTES_HANDLERS_H

#include "cli/control/call.h"

typedef mcl_status cli_handler(cli_call *call);

/* cluster.c */
cli_handler cli_handle_status, cli_handle_reset, cli_handle_verify, cli_handle_catalog;
cli_handler cli_handle_advance, cli_handle_freeze, cli_handle_unfreeze;
cli_handler cli_handle_start_workload, cli_handle_stop_workload;

/* nodes.c */
cli_handler cli_handle_add_node, cli_handle_action, cli_handle_skew, cli_handle_next_cas;
cli_handler cli_handle_send;

/* faults.c */
cli_handler cli_handle_add_fault, cli_handle_faults, cli_handle_remove_fault;
cli_handler cli_handle_clear_faults;

/* keys.c */
cli_handler cli_handle_keys, cli_handle_holders, cli_handle_peek, cli_handle_evict;

/* memory.c */
cli_handler cli_handle_slabs, cli_handle_pages, cli_handle_chunks, cli_handle_lru;

/* keyspace.c */
cli_handler cli_handle_keyspace;

/* history.c */
cli_handler cli_handle_check, cli_handle_why, cli_handle_history, cli_handle_wait;
cli_handler cli_handle_export;

/* What they share */

enum {
    CLI_PREVIEW_SIZE = 64 /* bytes of a value that a listing shows */
};

/* Adds "nodes" to the reply: the members, or only `node` if that is not MCL_EVERY_NODE. */
mcl_status cli_put_nodes(cli_call *call, uint32_t node);

/* Describes an item in `object`, with up to `value_max` bytes of its value. */
void cli_put_item(cli_call *call, json_t *object, const mcl_node_info *node,
                  const mcl_item_info *item, size_t value_max);

/* "hot", "warm", "cold" or "temp". */
const char *cli_segment_name(mcl_segment segment);

#endif
