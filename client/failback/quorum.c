#include "client/failback/quorum.h"

#include "client/pool/health.h"
#include "client/pool/lending.h"
#include "common/error.h"

#define VIEW_KEY MCL_LITERAL("mclab:view")

void mcl_quorum_start(mcl_quorum *quorum, mcl_pool *pool)
{
    quorum->pool = pool;
    quorum->first = NULL;
    quorum->majority = pool->set->count / 2 + 1;
    quorum->failure.message[0] = '\0';
    quorum->own_failure = MCL_OK;
}

/* In the order in which every thread borrows connections: that of the nodes' places in memory. */
void mcl_quorum_add(mcl_quorum *quorum, mcl_vote *vote, mcl_pool_node *node, size_t slot)
{
    mcl_vote *before = NULL, *after = quorum->first;
    for (; after && (uintptr_t)after->node < (uintptr_t)node; after = mcl_vote_next(after))
        before = after;
    *vote = (mcl_vote){.exchange.next = (mcl_exchange *)after, .node = node, .slot = slot};
    if (before)
        before->exchange.next = &vote->exchange;
    else
        quorum->first = vote;
}

static void note_failure(mcl_quorum *quorum, const mcl_vote *vote, const char *cause)
{
    mcl_fail(&quorum->failure, MCL_UNAVAILABLE, "%.80s: %.120s", vote->node->address, cause);
}

void mcl_quorum_open(mcl_quorum *quorum, int64_t deadline_ms)
{
    mcl_pool_unlock(quorum->pool);
    for (mcl_vote *vote = quorum->first; vote; vote = mcl_vote_next(vote)) {
        mcl_checkout checkout = {.careful = true, .deadline_ms = deadline_ms};
        mcl_error cause;
        mcl_status status = mcl_pool_node_borrow(vote->node, &checkout, &cause);
        vote->exchange.connection = checkout.connection;
        if (status != MCL_OK)
            note_failure(quorum, vote, cause.message);
        if (status != MCL_OK && status != MCL_UNAVAILABLE)
            quorum->own_failure = status;
    }
    mcl_pool_lock(quorum->pool);
}

static void give_back(mcl_vote *vote)
{
    mcl_pool_node_give_back(vote->node, &vote->exchange);
    vote->exchange.connection = NULL;
}

void mcl_quorum_close(mcl_quorum *quorum)
{
    for (mcl_vote *vote = quorum->first; vote; vote = mcl_vote_next(vote)) {
        if (vote->exchange.connection)
            give_back(vote);
    }
}

/* Gives the vote a new exchange, which is finished already if there is no request. */
static void ask(mcl_quorum *quorum, mcl_vote *vote, const mcl_text_request *request,
                mcl_bytes value, mcl_reply_handler *handler)
{
    mcl_exchange *exchange = &vote->exchange;
    *exchange = (mcl_exchange){.next = exchange->next,
                               .connection = exchange->connection,
                               .handler = handler,
                               .context = quorum,
                               .finished = !request || !exchange->connection};
    if (!exchange->finished)
        mcl_text_write_request(&exchange->connection->output, request, value);
}

/* A node that fails takes no further part. */
static void run(mcl_quorum *quorum)
{
    mcl_pool_unlock(quorum->pool);
    mcl_exchange_run((mcl_exchange *)quorum->first);
    mcl_pool_lock(quorum->pool);
    for (mcl_vote *vote = quorum->first; vote; vote = mcl_vote_next(vote)) {
        const mcl_exchange *exchange = &vote->exchange;
        if (!exchange->connection || mcl_exchange_ended_cleanly(exchange))
            continue;
        note_failure(quorum, vote, exchange->cause);
        if (!mcl_exchange_blames_node(exchange))
            quorum->own_failure = exchange->status;
        if (exchange->status != MCL_SERVER_ERROR) /* as when it is out of memory */
            mcl_pool_node_judge(vote->node, exchange);
        give_back(vote);
    }
}

static void on_read_reply(mcl_exchange *exchange, const mcl_text_reply *reply, mcl_bytes raw)
{
    mcl_quorum *quorum = exchange->context;
    mcl_vote *vote = (mcl_vote *)exchange;
    if (reply->kind == MCL_REPLY_END) {
        exchange->finished = true;
    } else if (reply->kind != MCL_REPLY_VALUE || !mcl_bytes_equal(reply->key, VIEW_KEY) ||
               !reply->value.data) {
        mcl_exchange_reject(exchange, reply, raw);
    } else if (!reply->cas) {
        mcl_exchange_fail(exchange, MCL_UNSUPPORTED, "it has CAS turned off (memcached -C)");
    } else {
        vote->found = true;
        vote->steady = reply->cas == vote->cas;
        vote->cas = reply->cas;
        vote->held = mcl_view_merge(&quorum->view, reply->value);
    }
}

void mcl_quorum_read(mcl_quorum *quorum)
{
    quorum->view.id = (mcl_view_id){0};
    quorum->view.count = 0;
    const mcl_text_request gets = {.verb = MCL_VERB_GETS, .key = VIEW_KEY};
    for (mcl_vote *vote = quorum->first; vote; vote = mcl_vote_next(vote)) {
        vote->found = vote->steady = false;
        vote->held = (mcl_view_id){0};
        ask(quorum, vote, &gets, (mcl_bytes){0}, on_read_reply);
    }
    run(quorum);

    quorum->answers = quorum->voters = quorum->holders = 0;
    quorum->steady_holders = quorum->unready = 0;
    for (mcl_vote *vote = quorum->first; vote; vote = mcl_vote_next(vote)) {
        vote->answered = vote->exchange.connection != NULL;
        if (!vote->answered)
            continue;
        bool holds = vote->held.era && mcl_view_ids_equal(vote->held, quorum->view.id);
        quorum->answers++;
        quorum->voters += vote->held.era != 0;
        quorum->holders += holds;
        quorum->steady_holders += holds && vote->steady;
        quorum->unready += !vote->held.era && !vote->steady;
    }
}

/* Whether it was stored shows in the next reading. */
static void on_write_reply(mcl_exchange *exchange, const mcl_text_reply *reply, mcl_bytes raw)
{
    if (reply->kind == MCL_REPLY_STORED || reply->kind == MCL_REPLY_NOT_STORED ||
        reply->kind == MCL_REPLY_EXISTS || reply->kind == MCL_REPLY_NOT_FOUND)
        exchange->finished = true;
    else
        mcl_exchange_reject(exchange, reply, raw);
}

bool mcl_quorum_write(mcl_quorum *quorum, bool with_view)
{
    mcl_buffer text = {0};
    bool unfinished = false;
    for (mcl_vote *vote = quorum->first; vote; vote = mcl_vote_next(vote)) {
        mcl_text_request request = {.key = VIEW_KEY, .cas = vote->cas};
        if (!vote->answered || (!vote->found && vote->blank_sent)) {
            request.verb = MCL_VERB_OTHER;
        } else if (!vote->found) {
            request.verb = MCL_VERB_ADD;
            vote->blank_sent = true;
        } else if (!vote->held.era && !vote->steady) {
            unfinished = true;
        } else if (with_view && !mcl_view_ids_equal(vote->held, quorum->view.id)) {
            if (!mcl_buffer_size(&text))
                mcl_view_write(&quorum->view, &text);
            request.verb = text.failed ? MCL_VERB_OTHER : MCL_VERB_CAS;
        }
        bool sends = request.verb != MCL_VERB_OTHER;
        ask(quorum, vote, sends ? &request : NULL,
            request.verb == MCL_VERB_CAS ? mcl_buffer_bytes(&text) : MCL_LITERAL("blank"),
            on_write_reply);
        unfinished |= sends;
    }
    mcl_buffer_free(&text);
    if (unfinished)
        run(quorum);
    return unfinished;
}
