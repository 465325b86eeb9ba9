/* One node's share of a query, in the text protocol. Any clean-up that the node owes goes first.
 * Retrievals then share one line; other verbs are pipelined, a command and a reply for each key.
 * A reply that does not fit its command ends the request, and is never handed to the caller. */
#include "client/query/request.h"

static void answer(mcl_op *op, mcl_status status)
{
    op->answered = true;
    mcl_op_finish(op, status);
}

/* The node is in order, and could not do this one thing. */
static void answer_with_error(mcl_node_request *request, mcl_op *op, mcl_status status,
                              mcl_bytes raw)
{
    op->answered = true;
    mcl_exchange_quote(&request->exchange, "answered ", raw);
    mcl_query_fail(request->query, op, status, request->node, request->exchange.cause);
}

static bool mentions(mcl_bytes text, const char *words)
{
    return text.size && memmem(text.data, text.size, words, strlen(words));
}

static bool was_asked(const mcl_op *op, mcl_bytes key)
{
    return !op->answered && mcl_bytes_equal(op->route.key, key);
}

/* Values come in the order asked, with misses left out; but a proxy may reorder them. */
static mcl_op *find_op(mcl_node_request *request, mcl_bytes key)
{
    for (mcl_op *op = request->expected; op; op = op->next) {
        if (was_asked(op, key))
            return op;
    }
    for (mcl_op *op = request->first; op != request->expected; op = op->next) {
        if (was_asked(op, key))
            return op;
    }
    return NULL;
}

static void keep_value(mcl_node_request *request, mcl_op *op, const mcl_text_reply *reply)
{
    const mcl_client_options *options = &op->router->pool.options;
    mcl_encoded plain = {.data = reply->value, .flags = reply->flags};
    if (options->compression != MCL_COMPRESSION_NONE) {
        mcl_error cause;
        mcl_status status = mcl_value_inflate(options->compression, options->max_value_size,
                                              reply->value, reply->flags, &plain, &cause);
        if (status != MCL_OK) {
            mcl_query_fail(request->query, op, status, request->node, cause.message);
            return;
        }
    }
    if (plain.memory) {
        *op->out = (mcl_value){.flags = plain.flags, .data = plain.memory, .size = plain.data.size};
    } else if (!mcl_query_keep_value(request->query, op, plain.data, plain.flags)) {
        mcl_query_fail(request->query, op, MCL_NO_MEMORY, NULL, "no memory for the value");
        return;
    }
    if (request->query->verb == MCL_VERB_GETS)
        op->out->token =
            (mcl_cas_token){reply->cas, request->node->id, request->checkout.last_serial};
}

static void on_value(mcl_node_request *request, const mcl_text_reply *reply, mcl_bytes raw)
{
    mcl_op *op = find_op(request, reply->key);
    if (!op || (request->query->verb == MCL_VERB_GETS && !reply->has_cas)) {
        mcl_exchange_reject(&request->exchange, reply, raw);
        return;
    }
    request->expected = op->next;
    op->answered = true;
    if (!reply->value.data)
        mcl_query_fail(request->query, op, MCL_TOO_LARGE, request->node,
                       "the value is larger than max_value_size");
    else if (op->out)
        keep_value(request, op, reply);
}

/* A hit counts only once the whole reply has turned out well. */
static void on_retrieval_reply(mcl_node_request *request, const mcl_text_reply *reply,
                               mcl_bytes raw)
{
    if (reply->kind == MCL_REPLY_VALUE) {
        on_value(request, reply, raw);
    } else if (reply->kind == MCL_REPLY_END || reply->kind == MCL_REPLY_SERVER_ERROR) {
        for (mcl_op *op = request->first; op; op = op->next) {
            if (op->done)
                continue;
            if (op->answered || reply->kind == MCL_REPLY_END)
                answer(op, op->answered ? MCL_OK : MCL_MISS);
            else
                answer_with_error(request, op, MCL_SERVER_ERROR, raw);
        }
        request->exchange.finished = true;
    } else {
        mcl_exchange_reject(&request->exchange, reply, raw);
    }
}

/* MCL_PROTOCOL_ERROR if the verb cannot get such a reply. */
static mcl_status meaning_of(mcl_verb verb, const mcl_text_reply *reply)
{
    bool stores = mcl_verb_has_value(verb), is_cas = verb == MCL_VERB_CAS;
    bool counts = verb == MCL_VERB_INCR || verb == MCL_VERB_DECR;
    switch (reply->kind) {
    case MCL_REPLY_STORED:
        return stores ? MCL_OK : MCL_PROTOCOL_ERROR;
    case MCL_REPLY_NOT_STORED:
        return stores && !is_cas ? MCL_NOT_STORED : MCL_PROTOCOL_ERROR;
    case MCL_REPLY_EXISTS:
        return is_cas ? MCL_CONFLICT : MCL_PROTOCOL_ERROR;
    case MCL_REPLY_NOT_FOUND:
        return !stores || is_cas ? MCL_MISS : MCL_PROTOCOL_ERROR;
    case MCL_REPLY_DELETED:
        return verb == MCL_VERB_DELETE ? MCL_OK : MCL_PROTOCOL_ERROR;
    case MCL_REPLY_TOUCHED:
        return verb == MCL_VERB_TOUCH ? MCL_OK : MCL_PROTOCOL_ERROR;
    case MCL_REPLY_NUMBER:
        return counts ? MCL_OK : MCL_PROTOCOL_ERROR;
    case MCL_REPLY_CLIENT_ERROR:
        return counts && mentions(reply->text, "non-numeric") ? MCL_NOT_A_NUMBER
                                                              : MCL_PROTOCOL_ERROR;
    case MCL_REPLY_SERVER_ERROR:
        return mentions(reply->text, "too large") ? MCL_TOO_LARGE : MCL_SERVER_ERROR;
    default:
        return MCL_PROTOCOL_ERROR;
    }
}

static void on_command_reply(mcl_node_request *request, const mcl_text_reply *reply, mcl_bytes raw)
{
    mcl_status status = meaning_of(request->query->verb, reply);
    if (status == MCL_PROTOCOL_ERROR) {
        mcl_exchange_reject(&request->exchange, reply, raw);
        return;
    }
    if (status <= MCL_CONFLICT)
        answer(request->expected, status);
    else
        answer_with_error(request, request->expected, status, raw);
    request->query->number = reply->number;
    request->expected = request->expected->next;
    request->exchange.finished = !request->expected;
}

static void on_reply(mcl_exchange *exchange, const mcl_text_reply *reply, mcl_bytes raw)
{
    mcl_node_request *request = exchange->context;
    if (!mcl_cleanup_is_done(&request->cleanup))
        mcl_cleanup_take_reply(&request->cleanup, exchange, reply, raw);
    else if (mcl_verb_is_retrieval(request->query->verb))
        on_retrieval_reply(request, reply, raw);
    else
        on_command_reply(request, reply, raw);
}

static void write_cleanup(mcl_node_request *request, mcl_buffer *out)
{
    mcl_cleanup_write_start(&request->cleanup, out);
    for (const mcl_op *op = request->first; op; op = op->next) {
        if (op->route.scrub)
            mcl_cleanup_write_delete(&request->cleanup, out, op->route.key);
    }
    mcl_cleanup_write_end(&request->cleanup, out);
}

static void write_retrieval(const mcl_node_request *request, mcl_buffer *out)
{
    const mcl_query *query = request->query;
    int32_t exptime = query->verb == MCL_VERB_GAT ? mcl_query_exptime(query, request->first) : 0;
    mcl_text_begin_retrieval(out, query->verb, exptime);
    for (const mcl_op *op = request->first; op; op = op->next)
        mcl_text_add_key(out, op->route.key);
    mcl_text_end_line(out);
}

static void write_command(const mcl_query *query, const mcl_op *op, mcl_buffer *out)
{
    if (query->verb == MCL_VERB_DELETE) {
        mcl_write_delete(out, op->route.key);
        return;
    }
    mcl_text_request line = {.verb = query->verb, .key = op->route.key, .flags = op->value.flags};
    if (mcl_verb_has_value(query->verb) || query->verb == MCL_VERB_TOUCH)
        line.exptime = mcl_query_exptime(query, op);
    if (query->verb == MCL_VERB_CAS)
        line.cas = query->token.cas;
    else
        line.delta = query->delta;
    mcl_text_write_request(out, &line, op->value.data);
}

void mcl_node_request_write(mcl_node_request *request)
{
    mcl_buffer *out = &request->checkout.connection->output;
    request->exchange.connection = request->checkout.connection;
    request->exchange.handler = on_reply;
    request->exchange.context = request;
    request->expected = request->first;

    if (request->scrubs)
        write_cleanup(request, out);
    if (mcl_verb_is_retrieval(request->query->verb)) {
        write_retrieval(request, out);
    } else {
        for (const mcl_op *op = request->first; op; op = op->next)
            write_command(request->query, op, out);
    }
    request->size = mcl_buffer_size(out);
}
