/* What a real memcached's `stats` say, in the structs that describe our own nodes. All fail as
 * control_upstream_ask() does, which includes a server that refuses the command. */
#ifndef MCL_CONTROL_UPSTREAM_STATS_H
#define MCL_CONTROL_UPSTREAM_STATS_H

#include <mclab/client_nodes.h>
#include <mclab/cluster.h>

/* Visits each line of `stats GROUP`. `group` may be "". */
mcl_status control_upstream_visit_stats(const mcl_node_info *node, const char *group,
                                        mcl_stat_visitor *visit, void *context, mcl_error *error);

/* Fills in the node's counters of items, memory and requests, and its clock. */
mcl_status control_upstream_describe(mcl_node_info *node, mcl_error *error);

/* Visits the slab classes that have pages. */
mcl_status control_upstream_visit_classes(const mcl_node_info *node, mcl_class_visitor *visit,
                                          void *context, mcl_error *error);

#endif
