/* Reaching the items behind a node, whether it is our own or an upstream server.
 *
 * The cluster serves other calls between ours, so a remove or a reset can take away a node that
 * was listed a moment ago. Such a node holds nothing. */
#ifndef MCL_CONTROL_ITEMS_H
#define MCL_CONTROL_ITEMS_H

#include <mclab/cluster.h>

#include "common/buffer.h"

enum {
    CONTROL_REPLY_MAX = 2 * 1024 * 1024
};

/* As mcl_cluster_visit_items(), but the cluster serves its clients now and then. */
mcl_status control_visit_items(mcl_cluster *cluster, const mcl_node_info *node, uint64_t *cursor,
                               mcl_item_visitor *visit, void *context, mcl_error *error);

/* Visits the node's copy of the key, if it has one. Unless `with_value` is set, the item may lack
 * its value, flags and expiry. Also fails with MCL_BAD_KEY. */
mcl_status control_peek(mcl_cluster *cluster, const mcl_node_info *node, mcl_bytes key,
                        bool with_value, mcl_item_visitor *visit, void *context, mcl_error *error);

/* Finds out whether a get of the key would hit. */
mcl_status control_holds(mcl_cluster *cluster, const mcl_node_info *node, mcl_bytes key, bool *out,
                         mcl_error *error);

/* As mcl_cluster_command(), and appends up to CONTROL_REPLY_MAX bytes to *reply. An upstream
 * server takes text and meta commands only. */
mcl_status control_send(mcl_cluster *cluster, const mcl_node_info *node, mcl_bytes request,
                        mcl_buffer *reply, mcl_error *error);

/* Takes one text or meta command, with its value, off *requests. Fails with MCL_INVALID if it is
 * unfinished. A malformed line is a command too, which the server will refuse. */
struct mcl_text_request;
mcl_status control_take_command(mcl_bytes *requests, mcl_bytes *command,
                                struct mcl_text_request *parsed, mcl_error *error);

#endif
