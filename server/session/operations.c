/* The store's operations as every protocol runs them: the harness is asked first, and a value
 * that has not all arrived is received into its item. */
#include "server/session/commands.h"

#include "server/engine/watch.h"

enum {
    FAULT_MAX = 512
};

/* As much of a message as can stand in one line of a reply. */
static mcl_bytes first_line(const char *message)
{
    size_t size = 0;
    while (size < FAULT_MAX && (unsigned char)message[size] >= ' ')
        size++;
    return (mcl_bytes){message, size};
}

mcl_status mcl_ask_host(mcl_session *session, mcl_command command, mcl_bytes key)
{
    if (session->was_held) {
        session->was_held = false;
        return MCL_OK;
    }
    const char *message = NULL;
    switch (session->intercept(session->context, command, key, &message)) {
    case MCL_DECISION_RUN:
        break;
    case MCL_DECISION_ERROR:
        session->fault = first_line(message ? message : "injected fault");
        return MCL_SERVER_ERROR;
    case MCL_DECISION_MISS:
        return command >= MCL_COMMAND_SET && command <= MCL_COMMAND_PREPEND ? MCL_NOT_STORED
                                                                            : MCL_MISS;
    case MCL_DECISION_HOLD:
        session->was_held = true;
        session->state = MCL_SESSION_HELD;
        return MCL_LATER;
    case MCL_DECISION_LOSE_REPLY:
        session->loses_reply = true;
        break;
    }
    return MCL_OK;
}

/* Reserves the item, and keeps the request's head so that it can be run again. */
static mcl_status start_receiving(mcl_session *session, const mcl_request *request,
                                  const mcl_key *key, const mcl_put *put)
{
    mcl_buffer_clear(&session->saved);
    mcl_buffer_append(&session->saved, request->head);
    if (session->saved.failed) {
        MCL_TALLY(session->conn.thread, malloc_fails, 1);
        return MCL_NO_MEMORY;
    }
    mcl_item *item;
    mcl_status status = mcl_store_reserve(session->worker, key, put, request->value.size, &item);
    if (status != MCL_OK)
        return status;
    session->incoming = (mcl_incoming){.item = item, .piece = mcl_item_first_piece(item)};
    session->missing = request->value.size;
    session->phase = MCL_PHASE_VALUE;
    return MCL_LATER;
}

static mcl_status finish_receiving(mcl_session *session, const mcl_put *put, mcl_stored *stored)
{
    mcl_incoming incoming = session->incoming;
    session->incoming = (mcl_incoming){0};
    if (incoming.ended_well)
        return mcl_store_commit(session->worker, incoming.item, put, stored);
    mcl_store_abandon(session->worker, incoming.item);
    return MCL_PROTOCOL_ERROR;
}

mcl_status mcl_do_put(mcl_session *session, const mcl_request *request, const mcl_key *key,
                      const mcl_put *put, mcl_stored *stored)
{
    *stored = (mcl_stored){0};
    if (session->incoming.item)
        return finish_receiving(session, put, stored);
    mcl_status status = mcl_admit(session, put->command, key->name);
    if (status != MCL_OK)
        return status;
    return request->value.data ? mcl_store_put(session->worker, key, put, request->value, stored)
                               : start_receiving(session, request, key, put);
}

mcl_status mcl_do_count(mcl_session *session, const mcl_key *key, const mcl_count *count,
                        mcl_counted *counted)
{
    mcl_command command = count->decrement ? MCL_COMMAND_DECR : MCL_COMMAND_INCR;
    mcl_status status = mcl_admit(session, command, key->name);
    return status ? status : mcl_store_count(session->worker, key, count, counted);
}

mcl_status mcl_do_delete(mcl_session *session, const mcl_key *key, mcl_delete how,
                         const char *watched_as)
{
    mcl_status status = mcl_admit(session, MCL_COMMAND_DELETE, key->name);
    if (status != MCL_OK)
        return status;
    mcl_deleted deleted = {0};
    how.deleted = &deleted;
    status = mcl_store_delete(session->worker, key, &how);
    if (deleted.slab_class && watched_as)
        mcl_watch_deletion(session->conn.engine, watched_as, key->name, deleted);
    return status;
}

mcl_status mcl_do_flush(mcl_session *session, int64_t delay)
{
    mcl_status status = mcl_admit(session, MCL_COMMAND_FLUSH, MCL_LITERAL(""));
    if (status != MCL_OK)
        return status == MCL_MISS ? MCL_OK : status; /* a flush cannot miss: it is just lost */
    MCL_TALLY(session->conn.thread, cmd_flush, 1);
    if (session->options->no_flush)
        return MCL_UNSUPPORTED;
    mcl_store_flush(session->worker, delay > 0 ? mcl_expiry_of(session->now, delay) : 0);
    return MCL_OK;
}
