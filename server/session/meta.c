/* The meta commands: mg, ms, md, ma, me and mn.
 *
 * Flags take effect in the order that they were sent, and the reply keeps that order. So
 * `mg k t T60` reports the old TTL, and `mg k T60 t` the new one. The flags are:
 *
 *   return     c CAS token   f client flags   h hit before?   k key   l seconds since last use
 *              s size   t TTL   v value   O this opaque token
 *   change     T TTL   F client flags   E CAS token   N on a miss, create with this TTL
 *   condition  C only with this CAS token   M mode: add, append, decrement and so on
 *   lease      I mark stale   x drop the value   R win if the TTL is below this
 *   ma         D delta   J initial value
 *   other      b the key is in base64   q quiet   u leave the LRU alone */
#include "common/protocol/meta.h"
#include "server/session/commands.h"

/* A request with its flags read, and the flags of its reply so far. */
typedef struct meta {
    mcl_session *session;
    mcl_meta_flags flags;
    mcl_key key;
    char *end; /* of `returned` */
    char returned[MCL_META_REPLY_FLAGS_MAX];
    char decoded_key[MCL_KEY_MAX];
} meta;

static bool has(const meta *m, char letter)
{
    return mcl_meta_has(&m->flags, letter);
}

static uint32_t expiry(const meta *m, int32_t ttl)
{
    return mcl_expiry_of(m->session->now, ttl);
}

static const uint64_t *chosen_cas(const meta *m)
{
    return has(m, 'E') ? &m->flags.new_cas : NULL;
}

/* Replies */

static void return_number(meta *m, char letter, uint64_t number)
{
    m->end = mcl_put_number_flag(m->end, letter, number);
}

static void return_ttl(meta *m, uint32_t expires_at)
{
    uint32_t now = m->session->now;
    int64_t ttl = expires_at == 0 ? -1 : (int64_t)MCL_MAX(expires_at, now) - now;
    m->end = mcl_put_signed(mcl_put_flag(m->end, 't'), ttl);
}

/* O and k, which every reply echoes so that a client can tell which request it answers. */
static void return_echo(meta *m, char letter)
{
    if (letter == 'O')
        m->end = mcl_put_bytes(mcl_put_flag(m->end, 'O'), m->flags.opaque);
    else if (letter == 'k')
        m->end = mcl_put_key_flag(m->end, m->key.name, has(m, 'b'));
}

static void return_echoes(meta *m)
{
    for (const char *letter = m->flags.order; *letter; letter++)
        return_echo(m, *letter);
}

static void reply(meta *m, mcl_reply_kind kind, size_t value_size)
{
    mcl_meta_write_reply(&m->session->output.bytes, kind, value_size,
                         (mcl_bytes){m->returned, (size_t)(m->end - m->returned)});
}

/* The reply of a command that changes an item. `q` hides only its success. */
static void answer(meta *m, mcl_status status, const char *out_of_memory)
{
    if (status == MCL_MISS)
        reply(m, MCL_REPLY_NF, 0);
    else if (status == MCL_NOT_STORED)
        reply(m, MCL_REPLY_NS, 0);
    else if (status == MCL_CONFLICT)
        reply(m, MCL_REPLY_EX, 0);
    else if (status != MCL_OK)
        mcl_say_failure(m->session, status, out_of_memory);
    else if (!has(m, 'q'))
        reply(m, MCL_REPLY_HD, 0);
}

/* T sets the expiry, and so does N for an item that this request created. */
static uint32_t expiry_after(const meta *m, char letter, bool created, uint32_t expires_at)
{
    if (letter == 'T')
        return expiry(m, m->flags.ttl);
    return letter == 'N' && created ? expiry(m, m->flags.create_ttl) : expires_at;
}

/* mg */

/* Leases. When an item is missing, stale or about to expire, the first client to ask wins (W) the
 * job of refreshing it. Later ones are told that somebody has it (Z), and so do not all rush to
 * the database. */
static void return_lease(meta *m, mcl_hit *hit, bool due)
{
    bool wins = !hit->win_sent && (hit->created || hit->stale || due);
    if (hit->win_sent)
        m->end = mcl_put_flag(m->end, 'Z');
    if (hit->stale)
        m->end = mcl_put_flag(m->end, 'X');
    if (wins) {
        m->end = mcl_put_flag(m->end, 'W');
        mcl_hit_send_win(hit);
    }
}

static void apply_get_flags(meta *m, mcl_hit *hit)
{
    uint32_t now = m->session->now, expires_at = hit->expires_at;
    bool due = false;
    for (const char *letter = m->flags.order; *letter; letter++) {
        switch (*letter) {
        case 'c':
            return_number(m, 'c', hit->cas);
            break;
        case 'f':
            return_number(m, 'f', hit->flags);
            break;
        case 'h':
            return_number(m, 'h', hit->fetched);
            break;
        case 'l':
            return_number(m, 'l', mcl_seconds_since(hit->accessed_at, now));
            break;
        case 's':
            return_number(m, 's', hit->value_size);
            break;
        case 't':
            return_ttl(m, expires_at);
            break;
        case 'k': /* encoded if it was stored that way, however it is asked for */
            m->end = mcl_put_key_flag(m->end, m->key.name, hit->binary_key);
            break;
        case 'R':
            due = expires_at != 0 && expires_at < expiry(m, m->flags.recache_ttl);
            break;
        default:
            return_echo(m, *letter);
            expires_at = expiry_after(m, *letter, hit->created, expires_at);
            break;
        }
    }
    if (has(m, 'T') || hit->created)
        mcl_hit_set_expiry(hit, expires_at);
    return_lease(m, hit, due);
}

static void meta_get(meta *m)
{
    mcl_session *session = m->session;
    mcl_get get = {
        .touch = has(m, 'T'),
        .expires_at = has(m, 'T') ? expiry(m, m->flags.ttl) : 0,
        .no_value = !has(m, 'v'),
        .no_bump = has(m, 'u'),
        .reveals_cas = has(m, 'c'),
        .meta = true,
        .create = has(m, 'N'),
        .create_expires_at = expiry(m, m->flags.create_ttl),
        .new_cas = chosen_cas(m),
    };
    mcl_hit hit;
    mcl_status status = mcl_do_get(session, MCL_COMMAND_GET, &m->key, &get, &hit);
    if (status == MCL_OK) {
        apply_get_flags(m, &hit);
        bool client_has_it = has(m, 'C') && m->flags.compare_cas == hit.cas;
        bool with_value = has(m, 'v') && !client_has_it;
        reply(m, with_value ? MCL_REPLY_VA : MCL_REPLY_HD, hit.value_size);
        if (with_value) {
            mcl_output_add_value(&session->output, &hit);
            mcl_text_end_line(&session->output.bytes);
        }
        mcl_hit_release(session->worker, &hit);
    } else if (status != MCL_MISS && status != MCL_NO_MEMORY) {
        mcl_say_failure(session, status, "SERVER_ERROR out of memory");
    } else if (!has(m, 'q')) { /* N with no room for its item is a plain miss */
        return_echoes(m);
        reply(m, MCL_REPLY_EN, 0);
    }
}

/* ms */

static mcl_command store_command(const meta *m)
{
    switch (m->flags.mode) {
    case '\0':
    case 'S':
        return has(m, 'C') ? MCL_COMMAND_CAS : MCL_COMMAND_SET;
    case 'R':
        return has(m, 'C') ? MCL_COMMAND_CAS : MCL_COMMAND_REPLACE;
    case 'E':
        return MCL_COMMAND_ADD;
    case 'A':
        return MCL_COMMAND_APPEND;
    case 'P':
        return MCL_COMMAND_PREPEND;
    default:
        return MCL_COMMAND_NONE;
    }
}

static void meta_set(meta *m, const mcl_request *request)
{
    mcl_command command = store_command(m);
    if (command == MCL_COMMAND_NONE) {
        mcl_say(m->session, "CLIENT_ERROR invalid mode for ms M token");
        return;
    }
    bool create = has(m, 'N') && (command == MCL_COMMAND_APPEND || command == MCL_COMMAND_PREPEND);
    mcl_put put = {
        .command = command,
        .flags = m->flags.client_flags,
        .expires_at = expiry(m, create ? m->flags.create_ttl : m->flags.ttl),
        .compare_cas = command == MCL_COMMAND_ADD ? 0 : m->flags.compare_cas,
        .new_cas = m->flags.new_cas ? chosen_cas(m) : NULL, /* to ms alone, E0 is no choice */
        .accept_older = has(m, 'I'),
        .create = create,
        .drop_on_failure = true,
        .reveals_cas = has(m, 'c'),
        .binary_key = has(m, 'b'),
        .noreply = has(m, 'q'),
    };
    mcl_stored stored;
    mcl_status status = mcl_do_put(m->session, request, &m->key, &put, &stored);
    for (const char *letter = m->flags.order; *letter; letter++) {
        if (*letter == 'c')
            return_number(m, 'c', stored.cas);
        else if (*letter == 's')
            return_number(m, 's', status == MCL_OK ? stored.value_size : request->value.size);
        else
            return_echo(m, *letter);
    }
    answer(m, status, "SERVER_ERROR out of memory storing object");
}

/* md */

static void meta_delete(meta *m)
{
    mcl_delete how = {
        .compare = has(m, 'C'),
        .compare_cas = m->flags.compare_cas,
        .invalidate = has(m, 'I'),
        .touch = has(m, 'I') && has(m, 'T'),
        .expires_at = expiry(m, m->flags.ttl),
        .empty = has(m, 'x'),
        .noreply = has(m, 'q'),
        .flags = m->flags.client_flags,
        .new_cas = chosen_cas(m),
    };
    return_echoes(m);
    answer(m, mcl_do_delete(m->session, &m->key, how, "md"), "SERVER_ERROR out of memory");
}

/* ma */

static void reply_with_number(meta *m, const mcl_counted *counted)
{
    uint32_t expires_at = counted->created ? 0 : counted->expires_at;
    for (const char *letter = m->flags.order; *letter; letter++) {
        if (*letter == 'c')
            return_number(m, 'c', counted->cas);
        else if (*letter == 't')
            return_ttl(m, expires_at);
        else
            return_echo(m, *letter);
        expires_at = expiry_after(m, *letter, counted->created, expires_at);
    }
    char digits[MCL_DIGITS_MAX];
    mcl_bytes number = {digits, (size_t)(mcl_put_unsigned(digits, counted->number) - digits)};
    reply(m, has(m, 'v') ? MCL_REPLY_VA : MCL_REPLY_HD, number.size);
    if (has(m, 'v')) {
        mcl_buffer_append(&m->session->output.bytes, number);
        mcl_text_end_line(&m->session->output.bytes);
    }
}

static void meta_arithmetic(meta *m)
{
    char mode = m->flags.mode;
    bool decrement = mode == 'D' || mode == '-';
    if (!decrement && mode != '\0' && mode != 'I' && mode != '+') {
        mcl_say(m->session, "CLIENT_ERROR invalid mode for ma M token");
        return;
    }
    mcl_count count = {
        .decrement = decrement,
        .delta = has(m, 'D') ? m->flags.delta : 1,
        .compare_cas = m->flags.compare_cas,
        .new_cas = chosen_cas(m),
        .create = has(m, 'N'),
        .initial = m->flags.initial,
        .noreply = has(m, 'q'),
        .touch = has(m, 'T'),
        .expires_at = expiry(m, m->flags.ttl),
        .reveals_cas = has(m, 'c'),
    };
    for (const char *letter = m->flags.order; *letter; letter++)
        count.create_expires_at = expiry_after(m, *letter, true, count.create_expires_at);

    mcl_counted counted = {0};
    mcl_status status = mcl_do_count(m->session, &m->key, &count, &counted);
    if (status != MCL_OK) {
        return_echoes(m);
        answer(m, status,
               counted.created ? "SERVER_ERROR Out of memory allocating new item"
                               : "SERVER_ERROR out of memory");
    } else if (counted.created || !has(m, 'q')) {
        reply_with_number(m, &counted);
    }
}

/* me */

static bool describe(void *context, const mcl_item_info *item)
{
    meta *m = context;
    uint32_t now = m->session->now;
    if (item->dead)
        return false;
    m->end =
        item->binary_key ? mcl_put_base64(m->end, item->key) : mcl_put_bytes(m->end, item->key);
    /* memcached 1.6.18 prints the remaining TTL negated. */
    m->end = mcl_put_signed(MCL_PUT(m->end, " exp="),
                            item->expires_at ? (int64_t)now - item->expires_at : -1);
    m->end = mcl_put_unsigned(MCL_PUT(m->end, " la="), mcl_seconds_since(item->accessed_at, now));
    m->end = mcl_put_unsigned(MCL_PUT(m->end, " cas="), item->cas);
    m->end = item->fetched ? MCL_PUT(m->end, " fetch=yes") : MCL_PUT(m->end, " fetch=no");
    m->end = mcl_put_unsigned(MCL_PUT(m->end, " cls="), item->slab_class);
    m->end = mcl_put_unsigned(MCL_PUT(m->end, " size="), item->item_size);
    return false;
}

static bool decode_key(meta *m)
{
    size_t size = mcl_base64_decode(m->key.name, m->decoded_key);
    if (size > 0)
        m->key = mcl_key_of((mcl_bytes){m->decoded_key, size});
    return size > 0;
}

static void meta_debug(meta *m, mcl_bytes flags)
{
    mcl_session *session = m->session;
    if (mcl_bytes_is(mcl_take_word(&flags), "b") && !decode_key(m)) {
        mcl_say(session, MCL_BAD_FORMAT);
        return;
    }
    MCL_TALLY(session->conn.thread, cmd_meta, 1); /* memcached counts no other meta command */
    mcl_store *store = mcl_engine_store(session->conn.engine);
    if (mcl_store_peek(store, session->now, m->key.name, describe, m) == MCL_NO_MEMORY) {
        mcl_say(session, "SERVER_ERROR out of memory");
        return;
    }
    mcl_bytes text = {m->returned, (size_t)(m->end - m->returned)};
    mcl_text_reply line = {.kind = text.size ? MCL_REPLY_ME : MCL_REPLY_EN, .text = text};
    mcl_text_write_reply(&session->output.bytes, &line);
}

/* Returns NULL, or the error to answer. */
static const char *read_flags(meta *m, const mcl_text_request *text)
{
    const char *error = mcl_meta_parse_flags(text->rest, &m->flags);
    if (!error && has(m, 'b') && !decode_key(m))
        error = "CLIENT_ERROR error decoding key";
    if (error && (text->verb == MCL_VERB_MD || text->verb == MCL_VERB_MA))
        return "CLIENT_ERROR invalid or duplicate flag";
    if (!error && m->flags.opaque.size > MCL_META_OPAQUE_MAX)
        return "CLIENT_ERROR opaque token too long";
    return error;
}

void mcl_run_meta(mcl_session *session, const mcl_request *request)
{
    const mcl_text_request *text = &request->text;
    meta m; /* not zeroed: most of it is room */
    m.session = session;
    m.key = request->key;
    m.end = m.returned;

    const char *error = NULL;
    if (text->verb == MCL_VERB_MN)
        mcl_text_write_word(&session->output.bytes, MCL_REPLY_MN);
    else if (text->verb == MCL_VERB_ME)
        meta_debug(&m, text->rest);
    else if ((error = read_flags(&m, text)) != NULL)
        mcl_say(session, error);
    else if (text->verb == MCL_VERB_MG)
        meta_get(&m);
    else if (text->verb == MCL_VERB_MS)
        meta_set(&m, request);
    else if (text->verb == MCL_VERB_MD)
        meta_delete(&m);
    else
        meta_arithmetic(&m);
}
