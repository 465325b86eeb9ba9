/* The classic text commands. `noreply` hides every answer, errors included. */
#include "server/admin/admin.h"
#include "server/session/commands.h"

/* Answers with one word: `success`, or what the status says instead. */
static void answer(mcl_session *session, const mcl_text_request *text, mcl_status status,
                   mcl_reply_kind success)
{
    mcl_reply_kind kind = success;
    if (text->noreply)
        return;
    if (status == MCL_MISS) {
        kind = MCL_REPLY_NOT_FOUND;
    } else if (status == MCL_NOT_STORED) {
        kind = MCL_REPLY_NOT_STORED;
    } else if (status == MCL_CONFLICT) {
        kind = MCL_REPLY_EXISTS;
    } else if (status != MCL_OK) {
        mcl_say_failure(session, status,
                        success == MCL_REPLY_STORED ? "SERVER_ERROR out of memory storing object"
                                                    : "SERVER_ERROR out of memory");
        return;
    }
    mcl_text_write_word(&session->output.bytes, kind);
}

/* get, gets, gat and gats */

/* Answers one key. False if the command goes no further for now. */
static inline bool retrieve_one(mcl_session *session, const mcl_key *key, const mcl_get *get)
{
    mcl_hit hit;
    mcl_status status = key->name.size > MCL_KEY_MAX
                            ? MCL_BAD_KEY
                            : mcl_do_get(session, MCL_COMMAND_GET, key, get, &hit);
    if (status == MCL_OK) {
        mcl_text_write_value_line(&session->output.bytes, key->name, hit.flags, hit.value_size,
                                  get->reveals_cas ? &hit.cas : NULL);
        mcl_output_add_value(&session->output, &hit);
        mcl_hit_release(session->worker, &hit);
        mcl_text_end_line(&session->output.bytes);
    } else if (status != MCL_MISS && status != MCL_LATER) {
        /* An error takes the place of the whole reply, END included. */
        mcl_output_truncate(&session->output, session->reply_start);
        if (status == MCL_BAD_KEY)
            mcl_say(session, MCL_BAD_FORMAT);
        else
            mcl_say_failure(session, status, "SERVER_ERROR out of memory");
    }
    return status == MCL_OK || status == MCL_MISS;
}

static size_t take_keys(mcl_bytes *keys, mcl_upcoming upcoming[MCL_PREFETCH_MAX])
{
    size_t count = 0;
    for (mcl_bytes name; count < MCL_PREFETCH_MAX && (name = mcl_take_word(keys)).size; count++)
        upcoming[count] = (mcl_upcoming){.key = mcl_key_of(name)};
    return count;
}

/* Answers a list of keys, prefetching a group at a time. If it has to stop, it notes where. */
static bool retrieve_many(mcl_session *session, mcl_bytes all, const mcl_get *get)
{
    mcl_bytes keys = mcl_bytes_skip(all, session->keys_done);
    session->keys_done = 0;
    mcl_upcoming upcoming[MCL_PREFETCH_MAX];
    for (size_t count, done = 0; (count = take_keys(&keys, upcoming)) > 0; done += count) {
        mcl_store_prefetch(session->worker, upcoming, count);
        for (size_t i = 0; i < count; i++) {
            if (done >= MCL_KEYS_PER_TURN || mcl_output_is_full(&session->output))
                session->state = MCL_SESSION_FULL;
            else if (retrieve_one(session, &upcoming[i].key, get))
                continue;
            if (session->state != MCL_SESSION_READ)
                session->keys_done = (size_t)(upcoming[i].key.name.data - all.data);
            return false;
        }
    }
    return true;
}

static void retrieve(mcl_session *session, const mcl_request *request)
{
    const mcl_text_request *text = &request->text;
    mcl_get get = {
        .touch = text->verb == MCL_VERB_GAT || text->verb == MCL_VERB_GATS,
        .reveals_cas = text->verb == MCL_VERB_GETS || text->verb == MCL_VERB_GATS,
    };
    if (get.touch)
        get.expires_at = mcl_expiry_of(session->now, text->exptime);

    mcl_bytes keys = {text->key.data, text->key.size + text->rest.size};
    bool single = text->key.size > 0 && text->rest.size == 0;
    if (single ? retrieve_one(session, &request->key, &get) : retrieve_many(session, keys, &get))
        mcl_text_write_word(&session->output.bytes, MCL_REPLY_END);
}

/* The other commands */

static void store(mcl_session *session, const mcl_request *request)
{
    const mcl_text_request *text = &request->text;
    mcl_put put = {
        .command = mcl_verb_command(text->verb),
        .flags = text->flags,
        .expires_at = mcl_expiry_of(session->now, text->exptime),
        .compare_cas = text->cas,
        .noreply = text->noreply,
        /* Whoever sets a key no longer wants its old value served, even if the new one fails. */
        .drop_on_failure = text->verb == MCL_VERB_SET,
    };
    mcl_stored stored;
    mcl_status status = mcl_do_put(session, request, &request->key, &put, &stored);
    answer(session, text, status, MCL_REPLY_STORED);
}

static void count(mcl_session *session, const mcl_request *request)
{
    const mcl_text_request *text = &request->text;
    mcl_count count = {
        .decrement = text->verb == MCL_VERB_DECR, .delta = text->delta, .noreply = text->noreply};
    mcl_counted counted;
    mcl_status status = mcl_do_count(session, &request->key, &count, &counted);
    if (status == MCL_OK && !text->noreply)
        mcl_text_write_reply(&session->output.bytes,
                             &(mcl_text_reply){.kind = MCL_REPLY_NUMBER, .number = counted.number});
    else
        answer(session, text, status, MCL_REPLY_NUMBER);
}

static void touch(mcl_session *session, const mcl_request *request)
{
    mcl_get get = {
        .touch = true,
        .expires_at = mcl_expiry_of(session->now, request->text.exptime),
        .no_value = true,
    };
    mcl_hit hit;
    mcl_status status = mcl_do_get(session, MCL_COMMAND_TOUCH, &request->key, &get, &hit);
    if (status == MCL_OK)
        mcl_hit_release(session->worker, &hit);
    answer(session, &request->text, status, MCL_REPLY_TOUCHED);
}

/* stats, watch, shutdown and the like; see server/admin. */
static void administer(mcl_session *session, mcl_bytes line)
{
    switch (mcl_admin_run(&session->conn, line, &session->output.bytes)) {
    case MCL_ADMIN_DONE:
        break;
    case MCL_ADMIN_MORE:
        session->phase = MCL_PHASE_DUMP;
        break;
    case MCL_ADMIN_WATCHING:
        session->phase = MCL_PHASE_WATCH;
        break;
    case MCL_ADMIN_CLOSE:
        mcl_cut_off(session);
        break;
    case MCL_ADMIN_SHUTDOWN:
        session->state = MCL_SESSION_SHUTDOWN;
        break;
    }
}

static void run_verb(mcl_session *session, const mcl_request *request)
{
    const mcl_text_request *text = &request->text;
    switch (text->verb) {
    case MCL_VERB_GET:
    case MCL_VERB_GETS:
    case MCL_VERB_GAT:
    case MCL_VERB_GATS:
        retrieve(session, request);
        break;
    case MCL_VERB_SET:
    case MCL_VERB_ADD:
    case MCL_VERB_REPLACE:
    case MCL_VERB_APPEND:
    case MCL_VERB_PREPEND:
    case MCL_VERB_CAS:
        store(session, request);
        break;
    case MCL_VERB_INCR:
    case MCL_VERB_DECR:
        count(session, request);
        break;
    case MCL_VERB_TOUCH:
        touch(session, request);
        break;
    case MCL_VERB_DELETE:
        answer(
            session, text,
            mcl_do_delete(session, &request->key, (mcl_delete){.noreply = text->noreply}, "delete"),
            MCL_REPLY_DELETED);
        break;
    case MCL_VERB_FLUSH_ALL:
        answer(session, text, mcl_do_flush(session, text->exptime), MCL_REPLY_OK);
        break;
    case MCL_VERB_VERSION:
        mcl_buffer_printf(&session->output.bytes, "VERSION %s\r\n", session->options->version);
        break;
    case MCL_VERB_QUIT:
        session->state = MCL_SESSION_CLOSE;
        break;
    case MCL_VERB_OTHER:
        administer(session, text->rest);
        break;
    default:
        mcl_run_meta(session, request);
        break;
    }
}

static void run(mcl_session *session, const mcl_request *request)
{
    const mcl_text_request *text = &request->text;
    if (request->head.size > MCL_LINE_MAX && text->verb != MCL_VERB_GET &&
        text->verb != MCL_VERB_GETS)
        mcl_cut_off(session);
    else if (!text->error)
        run_verb(session, request);
    else if (!text->noreply)
        mcl_say(session, text->error);
}

static bool parse(mcl_bytes input, mcl_request *request)
{
    mcl_text_request *text = &request->text;
    mcl_bytes rest = input;
    mcl_parse parsed = mcl_text_parse_request(&rest, text);
    if (parsed == MCL_PARSE_MORE)
        return false;
    request->key = mcl_key_of(text->key);
    /* After a bad line memcached does not expect a value, and runs it as the next command. */
    request->writes = parsed == MCL_PARSE_DONE && mcl_verb_has_value(text->verb);
    if (request->writes)
        mcl_locate_request(request, input, input.size - rest.size, text->value_size,
                           MCL_LITERAL("\r\n"));
    else
        mcl_locate_request(request, input, input.size - rest.size, 0, MCL_LITERAL(""));
    return true;
}

const mcl_dialect mcl_text_dialect = {parse, run, {"\r\n", 2}};
