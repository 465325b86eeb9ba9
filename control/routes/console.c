/* Routes that run raw commands: on a node that the user names, or where their keys are. */
#include <mclab/history.h>

#include "common/error.h"
#include "common/protocol/meta.h"
#include "common/protocol/text.h"
#include "control/items.h"
#include "control/nodes.h"
#include "control/routes/handlers.h"

enum {
    COMMANDS_MAX = 100,
    REPLIES_MAX = 8 * CONTROL_REPLY_MAX /* bytes */
};

/* Puts the reply into `object`, and adds its size to *replied. */
static mcl_status send_to(control_call *call, const mcl_node_info *node, mcl_bytes request,
                          json_t *object, size_t *replied)
{
    mcl_buffer reply = {0};
    mcl_status status = control_send(call->cluster, node, request, &reply, call->error);
    mcl_bytes kept = mcl_buffer_bytes(&reply);
    kept.size = MCL_MIN(kept.size, REPLIES_MAX - *replied);
    *replied += kept.size;
    control_put_bytes(call, object, "reply", kept);
    control_put(call, object, "truncated",
                json_boolean(status == MCL_TOO_LARGE || kept.size < mcl_buffer_size(&reply)));
    mcl_buffer_free(&reply);
    return status == MCL_TOO_LARGE ? MCL_OK : status;
}

mcl_status control_handle_send(control_call *call)
{
    mcl_node_info node = {.size = sizeof node};
    mcl_status status = mcl_cluster_get_node(call->cluster, control_node(call), &node, call->error);
    if (status != MCL_OK)
        return status;
    return send_to(call, &node, control_bytes(call, "request"), call->reply, &(size_t){0});
}

/* Choosing nodes. `chosen` runs parallel to the list of nodes. */

static bool answers(const mcl_node_info *node)
{
    return node->upstream[0] || (node->state != MCL_NODE_KILLED && node->state != MCL_NODE_PAUSED);
}

static bool is_outdated(const mcl_story *story, const mcl_node_info *node)
{
    for (size_t i = 0; story && i < story->fate_count; i++) {
        if (story->fates[i]->node == (int32_t)node->id)
            return !strcmp(story->fates[i]->state, "outdated");
    }
    return false;
}

/* For a key that no node holds: the node that a client last asked, where it will look again. */
static size_t likeliest_node(const control_nodes *nodes, const mcl_story *story)
{
    int32_t asked = MCL_HISTORY_NO_NODE;
    for (size_t i = 0; story && i < story->record_count; i++) {
        if (story->records[i]->key.size > 0)
            asked = story->records[i]->node;
    }
    size_t likeliest = 0;
    for (size_t i = 0; i < nodes->count; i++) {
        const mcl_node_info *node = &nodes->nodes[i];
        if (answers(node) && (!answers(&nodes->nodes[likeliest]) || (int32_t)node->id == asked))
            likeliest = i;
    }
    return likeliest;
}

/* A delete must reach every copy. Other commands leave outdated copies alone, because to read one
 * is an anomaly. */
static mcl_status choose_for_key(control_call *call, const control_nodes *nodes, mcl_bytes key,
                                 bool deletes, bool *chosen)
{
    mcl_story *story = NULL; /* upstream servers have none */
    mcl_status status = mcl_history_why(control_history(call), key, &story, call->error);
    if (status == MCL_UNSUPPORTED)
        status = MCL_OK;
    bool any = false;
    for (size_t i = 0; i < nodes->count && status == MCL_OK; i++) {
        bool holds = false;
        status = control_holds(call->cluster, &nodes->nodes[i], key, &holds, call->error);
        if (holds && (deletes || !is_outdated(story, &nodes->nodes[i])))
            any = chosen[i] = true;
    }
    if (!any)
        chosen[likeliest_node(nodes, story)] = true;
    mcl_story_free(story);
    return status;
}

static bool has_encoded_key(const mcl_text_request *command)
{
    mcl_meta_flags flags;
    return command->verb >= MCL_VERB_MG && !mcl_meta_parse_flags(command->rest, &flags) &&
           mcl_meta_has(&flags, 'b');
}

static mcl_status choose(control_call *call, const control_nodes *nodes,
                         const mcl_text_request *command, bool *chosen)
{
    mcl_bytes key = command->key, other_keys = {0};
    char decoded[MCL_KEY_MAX];
    if (key.size <= MCL_KEY_MAX && has_encoded_key(command))
        key = (mcl_bytes){decoded, mcl_base64_decode(key, decoded)};
    if (mcl_verb_is_retrieval(command->verb))
        other_keys = command->rest;
    for (size_t i = 0; i < nodes->count; i++)
        chosen[i] = key.size == 0 && answers(&nodes->nodes[i]);

    bool deletes = command->verb == MCL_VERB_DELETE || command->verb == MCL_VERB_MD;
    mcl_status status = MCL_OK;
    for (; key.size > 0 && status == MCL_OK; key = mcl_take_word(&other_keys))
        status = choose_for_key(call, nodes, key, deletes, chosen);
    return status;
}

/* Before any command runs. */
static mcl_status check_commands(control_call *call, mcl_bytes requests)
{
    mcl_status status = MCL_OK;
    for (int count = 0; requests.size > 0 && status == MCL_OK; count++) {
        if (count == COMMANDS_MAX)
            return mcl_fail(call->error, MCL_INVALID,
                            "the console takes %d commands at once; `send` takes more",
                            COMMANDS_MAX);
        mcl_bytes command;
        mcl_text_request parsed;
        status = control_take_command(&requests, &command, &parsed, call->error);
    }
    return status;
}

mcl_status control_handle_console(control_call *call)
{
    mcl_bytes requests = control_bytes(call, "request");
    control_listing replies = control_list(call, "replies");
    control_nodes nodes = {0};
    size_t replied = 0;
    mcl_status status = check_commands(call, requests);
    if (status == MCL_OK)
        status = control_nodes_read(call->cluster, &nodes, call->error);
    if (status == MCL_OK && nodes.count == 0)
        status = mcl_fail(call->error, MCL_UNAVAILABLE, "the cluster has no nodes");

    while (requests.size > 0 && status == MCL_OK) {
        mcl_bytes command;
        mcl_text_request parsed;
        bool chosen[MCL_NODES_MAX] = {0};
        control_take_command(&requests, &command, &parsed, NULL);
        status = choose(call, &nodes, &parsed, chosen);
        for (size_t i = 0; i < nodes.count && status == MCL_OK; i++) {
            if (!chosen[i])
                continue;
            json_t *entry = control_list_entry(&replies);
            control_put_count(call, entry, "node", nodes.nodes[i].id);
            status = send_to(call, &nodes.nodes[i], command, entry, &replied);
        }
    }
    control_nodes_free(&nodes);
    return status;
}
