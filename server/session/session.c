/* Turns a connection's input into requests, and runs them. The commands are in text.c, meta.c
 * and binary.c.
 *
 * Requests are parsed in place, a batch at a time. The store is told the batch's keys first, so
 * that it fetches their memory in parallel; then the requests run in order. Whatever does not
 * arrive as a whole request is a phase of its own (mcl_phase), with one function here. */
#include "server/session/session.h"

#include <stdio.h>
#include <stdlib.h>

#include "server/admin/admin.h"
#include "server/session/commands.h"

mcl_session *mcl_session_open(mcl_engine *engine, const mcl_session_host *host)
{
    mcl_session *session = calloc(1, sizeof *session);
    if (!session)
        return NULL;
    mcl_conn_info *conn = &session->conn;
    conn->engine = engine;
    conn->id = host->id;
    conn->wake = host->wake;
    conn->context = host->context;
    snprintf(conn->address, sizeof conn->address, "%s", host->remote ? host->remote : "");
    snprintf(conn->listener, sizeof conn->listener, "%s", host->local ? host->local : "");
    mcl_conn_join(conn, host->worker);

    session->worker = session->conn.thread->worker;
    session->output.thread = session->conn.thread;
    session->options = mcl_engine_options(engine);
    session->intercept = host->intercept;
    session->context = host->context;
    session->refuses_login = host->refuses_login;
    session->describe_cluster = host->describe_cluster;
    session->protocols = host->protocols ? *host->protocols : session->options->protocols;
    session->logged_in = host->logged_in || !session->options->logins;
    session->phase = session->logged_in ? MCL_PHASE_REQUESTS : MCL_PHASE_LOGIN;
    return session;
}

void mcl_session_close(mcl_session *session)
{
    if (!session)
        return;
    if (session->incoming.item)
        mcl_store_abandon(session->worker, session->incoming.item);
    mcl_output_free(&session->output);
    mcl_buffer_free(&session->saved);
    mcl_conn_leave(&session->conn);
    free(session);
}

mcl_conn_info *mcl_session_info(mcl_session *session)
{
    return &session->conn;
}

bool mcl_session_is_logged_in(const mcl_session *session)
{
    return session->logged_in;
}

/* One request */

/* Logs the first line of `bytes`; for a packet, its header. */
static void trace(const mcl_session *session, char direction, mcl_bytes bytes)
{
    mcl_bytes line = {bytes.data, MCL_MIN(bytes.size, MCL_BINARY_HEADER_SIZE)};
    if (mcl_speaks_text(session))
        mcl_take_line(&bytes, &line);
    if (line.size > 0)
        mcl_conn_trace(&session->conn, direction, line);
}

/* Part of a reply is missing, so the client could not follow any that came after it. */
static void give_up_for_lack_of_memory(mcl_session *session)
{
    MCL_TALLY(session->conn.thread, malloc_fails, 1);
    mcl_output_truncate(&session->output, session->reply_start);
    session->output.bytes.failed = false;
    if (mcl_speaks_text(session)) /* one append, so all of it or nothing */
        mcl_buffer_append(&session->output.bytes,
                          MCL_LITERAL("SERVER_ERROR out of memory writing response\r\n"));
    mcl_cut_off(session);
}

/* Runs a request. False if it stopped part way, and its bytes are to be offered again. */
static inline bool run_request(mcl_session *session, const mcl_request *request)
{
    mcl_output *output = &session->output;
    bool traced = mcl_conn_traced(&session->conn);
    if (traced && !session->incoming.item && !session->keys_done && !session->was_held)
        trace(session, '<', request->head);

    session->reply_start = mcl_buffer_size(&output->bytes);
    session->dialect->run(session, request);
    bool stopped = session->state == MCL_SESSION_HELD || session->state == MCL_SESSION_FULL;

    if (output->bytes.failed) {
        give_up_for_lack_of_memory(session);
    } else if (session->loses_reply) {
        mcl_output_truncate(output, session->reply_start);
        if (session->state == MCL_SESSION_READ && session->phase != MCL_PHASE_VALUE) {
            session->loses_reply = false;
            session->state = MCL_SESSION_REPLY_LOST;
        }
    }
    if (traced)
        trace(session, '>', mcl_bytes_skip(mcl_buffer_bytes(&output->bytes), session->reply_start));
    return !stopped;
}

/* The phases. Each takes what it can from *input, and returns false if it needs more. */

/* Whether the next request has to wait until the host has sent the output. */
static inline bool must_yield(mcl_session *session)
{
    if (session->turn_left == 0)
        MCL_TALLY(session->conn.thread, conn_yields, 1);
    else if (!mcl_output_is_full(&session->output))
        return false;
    session->state = MCL_SESSION_FULL;
    return true;
}

static void prefetch(mcl_session *session, const mcl_request *requests, size_t count)
{
    mcl_upcoming upcoming[MCL_PREFETCH_MAX];
    size_t keys = 0;
    for (size_t i = 0; i < count; i++) {
        if (requests[i].key.name.size > 0)
            upcoming[keys++] = (mcl_upcoming){requests[i].key, requests[i].writes};
    }
    mcl_store_prefetch(session->worker, upcoming, keys);
}

static bool run_batch(mcl_session *session, mcl_bytes *input)
{
    mcl_request requests[MCL_PREFETCH_MAX];
    /* Parsing one more than the turn allows shows whether there is a reason to yield. */
    size_t count = 0, limit = MCL_MIN(MCL_PREFETCH_MAX - 1, session->turn_left) + 1;
    for (mcl_bytes rest = *input; count < limit && rest.size > 0;) {
        mcl_request *request = &requests[count];
        if (!session->dialect->parse(rest, request))
            break;
        rest = mcl_bytes_skip(rest, request->size);
        count++;
        if (request->missing > 0 || request->size == 0)
            break; /* what follows it is no request */
    }
    if (count > 1)
        prefetch(session, requests, count);

    for (size_t i = 0; i < count && !must_yield(session); i++) {
        if (!run_request(session, &requests[i]))
            break;
        *input = mcl_bytes_skip(*input, requests[i].size);
        session->turn_left--;
        if (requests[i].missing > 0 && session->phase == MCL_PHASE_REQUESTS) {
            session->missing = requests[i].missing;
            session->phase = MCL_PHASE_SKIP;
        }
        if (session->state != MCL_SESSION_READ || session->phase != MCL_PHASE_REQUESTS)
            break;
    }
    return count > 0;
}

static const mcl_dialect *choose_dialect(const mcl_session *session, char first_byte)
{
    mcl_protocols allowed = session->protocols;
    bool binary = allowed == MCL_PROTOCOLS_ALL
                      ? (unsigned char)first_byte == MCL_BINARY_REQUEST_MAGIC
                      : allowed == MCL_PROTOCOLS_BINARY;
    if (binary)
        return &mcl_binary_dialect;
    return session->describe_cluster ? &mcl_discovery_dialect : &mcl_text_dialect;
}

static bool starts_a_get(mcl_bytes input)
{
    mcl_bytes start = {input.data, MCL_MIN(input.size, 100)};
    mcl_bytes verb = mcl_take_word(&start);
    return start.size > 0 && (mcl_bytes_is(verb, "get") || mcl_bytes_is(verb, "gets"));
}

static bool take_requests(mcl_session *session, mcl_bytes *input)
{
    if (input->size == 0)
        return false;
    if (!session->dialect)
        session->dialect = choose_dialect(session, input->data[0]);
    if (run_batch(session, input))
        return true;
    if (input->size <= MCL_UNFINISHED_LINE_MAX)
        return false;
    if (starts_a_get(*input)) {
        mcl_buffer_clear(&session->saved);
        session->phase = MCL_PHASE_LONG_LINE;
    } else {
        mcl_cut_off(session); /* without a word, as memcached does */
    }
    return true;
}

static bool take_login(mcl_session *session, mcl_bytes *input)
{
    if (input->size == 0 || must_yield(session))
        return false;
    if (!session->dialect)
        session->dialect = choose_dialect(session, input->data[0]);
    session->reply_start = mcl_buffer_size(&session->output.bytes);
    bool taken = mcl_take_login(session, input);
    if (session->logged_in)
        session->state = MCL_SESSION_FULL;
    if (session->output.bytes.failed)
        give_up_for_lack_of_memory(session);
    return taken;
}

/* Ends the phase that needed `saved`. Its memory is kept for the next value, if it is little. */
static void resume_requests(mcl_session *session)
{
    if (session->saved.capacity > MCL_UNFINISHED_LINE_MAX)
        mcl_buffer_free(&session->saved);
    session->phase = MCL_PHASE_REQUESTS;
}

static void advance_in_value(mcl_session *session, size_t size)
{
    session->incoming.piece.data += size;
    session->incoming.piece.size -= size;
    session->missing -= size;
}

static bool take_value(mcl_session *session, mcl_bytes *input)
{
    while (session->missing > 0 && input->size > 0) {
        struct iovec room = mcl_session_value_room(session);
        size_t size = MCL_MIN(room.iov_len, input->size);
        memcpy(room.iov_base, input->data, size);
        advance_in_value(session, size);
        *input = mcl_bytes_skip(*input, size);
    }
    mcl_bytes ending = session->dialect->value_ending;
    if (session->missing > 0 || input->size < ending.size)
        return false;
    session->incoming.ended_well = mcl_bytes_start_with(*input, ending);
    *input = mcl_bytes_skip(*input, ending.size);

    mcl_request request;
    session->phase = MCL_PHASE_REQUESTS;
    if (session->dialect->parse(mcl_buffer_bytes(&session->saved), &request))
        run_request(session, &request);
    resume_requests(session);
    return true;
}

static bool skip_value(mcl_session *session, mcl_bytes *input)
{
    size_t size = MCL_MIN(session->missing, input->size);
    *input = mcl_bytes_skip(*input, size);
    session->missing -= size;
    if (session->missing == 0)
        session->phase = MCL_PHASE_REQUESTS;
    return session->missing == 0;
}

static bool take_long_line(mcl_session *session, mcl_bytes *input)
{
    mcl_bytes line, rest = *input;
    bool ended = mcl_take_line(&rest, &line);
    mcl_bytes part = {input->data, ended ? input->size - rest.size : input->size};
    *input = mcl_bytes_skip(*input, part.size);

    bool too_long = mcl_buffer_size(&session->saved) + part.size > MCL_GET_LINE_MAX;
    if (!too_long)
        mcl_buffer_append(&session->saved, part);
    if (too_long || session->saved.failed) {
        MCL_TALLY(session->conn.thread, read_buf_oom, !too_long);
        mcl_say(session, too_long ? "CLIENT_ERROR line too long: ask for fewer keys at a time"
                                  : "SERVER_ERROR out of memory reading request");
        mcl_buffer_free(&session->saved);
        mcl_cut_off(session);
    } else if (ended) {
        session->phase = MCL_PHASE_SAVED_LINE;
    }
    return ended;
}

static bool run_saved_line(mcl_session *session)
{
    mcl_bytes line = mcl_buffer_bytes(&session->saved);
    run_batch(session, &line);
    if (line.size == 0)
        resume_requests(session);
    return true;
}

/* Writes more of a listing, or the events that a watcher has waiting. */
static bool resume_admin(mcl_session *session)
{
    if (mcl_output_is_full(&session->output)) {
        session->state = MCL_SESSION_FULL;
        return true;
    }
    session->reply_start = mcl_buffer_size(&session->output.bytes);
    mcl_admin_result result = mcl_admin_resume(&session->conn, &session->output.bytes);
    if (session->output.bytes.failed)
        give_up_for_lack_of_memory(session);
    else if (result == MCL_ADMIN_MORE)
        session->state = MCL_SESSION_FULL;
    else if (result == MCL_ADMIN_DONE)
        session->phase = MCL_PHASE_REQUESTS;
    return result != MCL_ADMIN_WATCHING;
}

static bool step(mcl_session *session, mcl_bytes *input)
{
    switch (session->phase) {
    case MCL_PHASE_REQUESTS:
        return take_requests(session, input);
    case MCL_PHASE_LOGIN:
        return take_login(session, input);
    case MCL_PHASE_VALUE:
        return take_value(session, input);
    case MCL_PHASE_SKIP:
        return skip_value(session, input);
    case MCL_PHASE_LONG_LINE:
        return take_long_line(session, input);
    case MCL_PHASE_SAVED_LINE:
        return run_saved_line(session);
    case MCL_PHASE_DUMP:
        return resume_admin(session);
    case MCL_PHASE_WATCH:
        *input = mcl_bytes_skip(*input, input->size);
        return resume_admin(session);
    case MCL_PHASE_CLOSED:
        break;
    }
    session->state = MCL_SESSION_CLOSE;
    return false;
}

mcl_session_state mcl_session_run(mcl_session *session, mcl_bytes *input)
{
    if (input->size > session->unconsumed)
        MCL_TALLY(session->conn.thread, bytes_read, input->size - session->unconsumed);
    uint32_t turn = session->options->requests_per_turn;
    session->turn_left = turn ? turn : UINT32_MAX;
    session->now = mcl_conn_begin(&session->conn);
    session->state = MCL_SESSION_READ;

    mcl_output_borrow(&session->output);
    while (step(session, input) && session->state == MCL_SESSION_READ)
        continue;
    mcl_output_give_back(&session->output);

    session->unconsumed = input->size;
    if (session->state == MCL_SESSION_CLOSE)
        session->phase = MCL_PHASE_CLOSED;
    return session->state;
}

bool mcl_session_peek(const mcl_session *session, mcl_bytes input, mcl_upcoming *upcoming)
{
    mcl_request request;
    if (session->phase != MCL_PHASE_REQUESTS || !session->dialect || input.size == 0 ||
        !session->dialect->parse(input, &request))
        return false;
    *upcoming = (mcl_upcoming){request.key, request.writes};
    return request.key.name.size > 0;
}

struct iovec mcl_session_value_room(mcl_session *session)
{
    if (session->phase != MCL_PHASE_VALUE || session->missing == 0)
        return (struct iovec){0};
    mcl_piece *piece = &session->incoming.piece;
    while (piece->size == 0)
        *piece = mcl_piece_next(*piece);
    return (struct iovec){piece->data, piece->size};
}

void mcl_session_filled(mcl_session *session, size_t size)
{
    MCL_TALLY(session->conn.thread, bytes_read, size);
    advance_in_value(session, size);
}

size_t mcl_session_gather(mcl_session *session, struct iovec *parts, size_t max)
{
    return mcl_output_gather(&session->output, parts, max);
}

void mcl_session_sent(mcl_session *session, size_t size)
{
    MCL_TALLY(session->conn.thread, bytes_written, size);
    mcl_output_sent(&session->output, size);
}

size_t mcl_session_unsent(const mcl_session *session)
{
    return mcl_output_size(&session->output);
}

bool mcl_session_is_mid_request(const mcl_session *session)
{
    return session->phase == MCL_PHASE_VALUE || session->phase == MCL_PHASE_SKIP ||
           session->phase == MCL_PHASE_LONG_LINE;
}

bool mcl_session_is_idle(const mcl_session *session)
{
    return session->phase == MCL_PHASE_REQUESTS && mcl_output_size(&session->output) == 0;
}

bool mcl_session_is_watching(const mcl_session *session)
{
    return session->phase == MCL_PHASE_WATCH;
}
