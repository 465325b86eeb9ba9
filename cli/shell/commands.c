#include "cli/shell/commands.h"

#include <inttypes.h>

#include "cli/args.h"
#include "common/document.h"
#include "common/error.h"
#include "common/escape.h"
#include "control/input.h"

/* What follows a command's name: one word, then the rest of the line. A NUL follows each. */
typedef struct operands {
    mcl_bytes word, rest;
} operands;

typedef mcl_status storer(mcl_client *, mcl_bytes, mcl_bytes, const mcl_call_options *,
                          mcl_error *);
typedef mcl_status counter(mcl_client *, mcl_bytes, uint64_t, const mcl_call_options *, uint64_t *,
                           mcl_error *);

typedef struct command {
    const char *name;
    const char *usage; /* its operands; those in brackets may be left out */
    mcl_status (*run)(cli_session *session, const struct command *command, operands given);
    const char *success; /* printed after MCL_OK, unless `run` has printed something */
    const char *help;
    storer *store;
    counter *count;
} shell_command;

/* Text with no control bytes is shown as it is, backslashes and all. */
static void show(cli_session *session, mcl_bytes text)
{
    mcl_buffer *out = &session->reply;
    size_t before = out->end, backslashes = 0;
    for (size_t i = 0; i < text.size; i++)
        backslashes += text.data[i] == '\\';
    mcl_escape(out, text);
    if (backslashes && out->end - before == text.size + backslashes) {
        out->end = before;
        mcl_buffer_append(out, text);
    }
}

static void start_entry(cli_session *session)
{
    if (mcl_buffer_size(&session->reply))
        mcl_buffer_printf(&session->reply, session->on_terminal ? "\n" : "; ");
}

static mcl_status show_value(cli_session *session, const char *prefix, mcl_value *value)
{
    mcl_status status = value->status;
    if (status == MCL_OK) {
        mcl_buffer_printf(&session->reply, "%s", prefix);
        show(session, (mcl_bytes){value->data, value->size});
    }
    mcl_value_release(value);
    return status;
}

/* Keys */

static mcl_status read_number(cli_session *session, mcl_bytes text, uint64_t max, uint64_t *out)
{
    if (!text.size || (control_read_number(text.data, out) && *out <= max))
        return MCL_OK;
    return mcl_fail(&session->error, MCL_INVALID, "'%.*s' is not a number from 0 to %" PRIu64,
                    MCL_QUOTED(text), max);
}

static mcl_status run_get(cli_session *session, const shell_command *command, operands given)
{
    (void)command;
    mcl_value value;
    mcl_client_get(session->client, given.word, NULL, &value, &session->error);
    return show_value(session, "hit ", &value);
}

static mcl_status run_gets(cli_session *session, const shell_command *command, operands given)
{
    (void)command;
    mcl_value value;
    mcl_status status = mcl_client_gets(session->client, given.word, NULL, &value, &session->error);
    if (status <= MCL_MISS && !cli_tokens_keep(&session->tokens, given.word, value.token))
        value.status = mcl_fail(&session->error, MCL_NO_MEMORY, "no memory for the token");
    return show_value(session, "hit ", &value);
}

static mcl_status run_store(cli_session *session, const shell_command *command, operands given)
{
    return command->store(session->client, given.word, given.rest, NULL, &session->error);
}

static mcl_status run_cas(cli_session *session, const shell_command *command, operands given)
{
    (void)command;
    const mcl_cas_token *token = cli_tokens_find(&session->tokens, given.word);
    if (!token)
        return mcl_fail(&session->error, MCL_INVALID, "no token for this key: run gets first");
    if (token->node)
        return mcl_client_cas(session->client, given.word, given.rest, token, NULL,
                              &session->error);
    /* The gets missed, so whatever is there now has been written since. */
    mcl_status status = mcl_client_exists(session->client, given.word, NULL, &session->error);
    return status == MCL_OK ? MCL_CONFLICT : status;
}

static mcl_status run_delete(cli_session *session, const shell_command *command, operands given)
{
    (void)command;
    return mcl_client_delete(session->client, given.word, NULL, &session->error);
}

static mcl_status run_count(cli_session *session, const shell_command *command, operands given)
{
    uint64_t delta = 1, count = 0;
    mcl_status status = read_number(session, given.rest, UINT64_MAX, &delta);
    if (status == MCL_OK)
        status = command->count(session->client, given.word, delta, NULL, &count, &session->error);
    if (status == MCL_OK)
        mcl_buffer_printf(&session->reply, "%" PRIu64, count);
    return status;
}

static mcl_status run_touch(cli_session *session, const shell_command *command, operands given)
{
    (void)command;
    uint64_t ttl_s = 0;
    mcl_status status = read_number(session, given.rest, INT32_MAX, &ttl_s);
    mcl_call_options call = {.size = sizeof call, .ttl_s = (int64_t)ttl_s};
    return status == MCL_OK ? mcl_client_touch(session->client, given.word, &call, &session->error)
                            : status;
}

/* Nodes */

static mcl_status run_where(cli_session *session, const shell_command *command, operands given)
{
    (void)command;
    mcl_location found;
    mcl_status status =
        mcl_client_where(session->client, given.word, NULL, &found, &session->error);
    if (status == MCL_OK)
        show(session, mcl_bytes_of(found.address));
    return status;
}

static void show_node(void *context, const mcl_node_status *node)
{
    cli_session *session = context;
    start_entry(session);
    mcl_buffer_printf(&session->reply, "%s %s", node->address, mcl_health_name(node->state));
    if (*node->cause)
        mcl_buffer_printf(&session->reply, " (%s)", node->cause);
    if (node->stale_keys)
        mcl_buffer_printf(&session->reply, ", stale keys: %" PRIu64, node->stale_keys);
    if (node->stand_in_keys)
        mcl_buffer_printf(&session->reply, ", stand-in keys: %" PRIu64, node->stand_in_keys);
}

static mcl_status run_nodes(cli_session *session, const shell_command *command, operands given)
{
    (void)command, (void)given;
    mcl_client_visit_nodes(session->client, show_node, session);
    return MCL_OK;
}

static mcl_status run_recover(cli_session *session, const shell_command *command, operands given)
{
    (void)command, (void)given;
    return mcl_client_recover(session->client, &session->error);
}

static mcl_status run_flush(cli_session *session, const shell_command *command, operands given)
{
    (void)command;
    const char *node = given.word.size ? given.word.data : NULL;
    return mcl_client_flush(session->client, node, &session->error);
}

static mcl_status run_version(cli_session *session, const shell_command *command, operands given)
{
    (void)command;
    mcl_value version;
    mcl_client_version(session->client, given.word.data, &version, &session->error);
    return show_value(session, "", &version);
}

static void show_stat(void *context, mcl_bytes name, mcl_bytes figure)
{
    cli_session *session = context;
    start_entry(session);
    show(session, name);
    mcl_buffer_printf(&session->reply, " ");
    show(session, figure);
}

static mcl_status run_stats(cli_session *session, const shell_command *command, operands given)
{
    (void)command;
    return mcl_client_stats(session->client, given.word.data, given.rest.data, show_stat, session,
                            &session->error);
}

static mcl_status run_raw(cli_session *session, const shell_command *command, operands given)
{
    (void)command;
    mcl_value reply;
    mcl_status status =
        mcl_client_raw(session->client, given.word.data, given.rest, &reply, &session->error);
    for (mcl_bytes text = {reply.data, reply.size}, line; mcl_document_next_line(&text, &line);) {
        start_entry(session);
        show(session, line);
    }
    mcl_value_release(&reply);
    return status;
}

/* The shell itself */

static mcl_status run_quit(cli_session *session, const shell_command *command, operands given)
{
    (void)command, (void)given;
    session->finished = true;
    return MCL_OK;
}

static mcl_status run_help(cli_session *session, const shell_command *command, operands given);

/* clang-format off */
static const shell_command commands[] = {
    {"get", "KEY", run_get, .help = "read a value"},
    {"set", "KEY VALUE", run_store, "stored", "store the rest of the line", .store = mcl_client_set},
    {"add", "KEY VALUE", run_store, "stored", "store if the key is new", .store = mcl_client_add},
    {"replace", "KEY VALUE", run_store, "stored", "store if the key exists", .store = mcl_client_replace},
    {"append", "KEY VALUE", run_store, "stored", "add to the end", .store = mcl_client_append},
    {"prepend", "KEY VALUE", run_store, "stored", "add to the start", .store = mcl_client_prepend},
    {"gets", "KEY", run_gets, .help = "read a value and keep its token"},
    {"cas", "KEY VALUE", run_cas, "stored", .help = "store if nothing has since the last gets"},
    {"delete", "KEY", run_delete, "deleted", .help = "remove a key"},
    {"incr", "KEY [N]", run_count, .help = "count up", .count = mcl_client_incr},
    {"decr", "KEY [N]", run_count, .help = "count down", .count = mcl_client_decr},
    {"touch", "KEY SECONDS", run_touch, "touched", .help = "set the time to live; 0 is for ever"},
    {"where", "KEY", run_where, .help = "the node now in use for a key"},
    {"nodes", "", run_nodes, .help = "the state of each node"},
    {"recover", "", run_recover, "ok", .help = "probe the nodes that are down, now"},
    {"flush", "[NODE]", run_flush, "ok", .help = "empty one node, or all"},
    {"version", "NODE", run_version, .help = "ask a node for its version"},
    {"stats", "NODE [GROUP]", run_stats, "ok", .help = "ask a node for its figures"},
    {"raw", "NODE COMMAND", run_raw, "ok", .help = "send one line of the protocol"},
    {"help", "", run_help, .help = "this list"},
    {"quit", "", run_quit, .help = "leave, as Ctrl-D does"},
};
/* clang-format on */

static mcl_status run_help(cli_session *session, const shell_command *command, operands given)
{
    (void)given;
    for (command = commands; command < commands + MCL_COUNT(commands); command++) {
        start_entry(session);
        if (session->on_terminal)
            mcl_buffer_printf(&session->reply, "%-8s%-15s%s", command->name, command->usage,
                              command->help);
        else
            mcl_buffer_printf(&session->reply, "%s%s%s", command->name, *command->usage ? " " : "",
                              command->usage);
    }
    return MCL_OK;
}

static char *skip_blanks(char *at)
{
    return at + strspn(at, " \t");
}

/* Ends the first word with a NUL, and moves *at to the next one. */
static mcl_bytes cut_word(char **at, const char *end)
{
    char *start = skip_blanks(*at), *stop = start;
    while (stop < end && *stop != ' ' && *stop != '\t')
        stop++;
    *at = skip_blanks(stop);
    *stop = '\0';
    return (mcl_bytes){start, (size_t)(stop - start)};
}

static bool fits_usage(const char *usage, operands given)
{
    const char *second = strchr(usage, ' ');
    bool word_fits = given.word.size ? *usage != '\0' : !*usage || *usage == '[';
    bool rest_fits = given.rest.size ? second != NULL : !second || second[1] == '[';
    return word_fits && rest_fits;
}

static mcl_status run(cli_session *session, mcl_bytes name, operands given)
{
    for (const shell_command *each = commands; each < commands + MCL_COUNT(commands); each++) {
        if (!mcl_document_spells(name, each->name))
            continue;
        if (!fits_usage(each->usage, given))
            return mcl_fail(&session->error, MCL_INVALID, "usage: %s%s%s", each->name,
                            *each->usage ? " " : "", each->usage);
        mcl_status status = each->run(session, each, given);
        if (status == MCL_OK && each->success && !mcl_buffer_size(&session->reply))
            mcl_buffer_printf(&session->reply, "%s", each->success);
        return status;
    }
    return mcl_fail(&session->error, MCL_INVALID, "no command named '%.*s'; try help",
                    MCL_QUOTED(name));
}

void cli_session_run(cli_session *session, char *line, size_t size)
{
    mcl_buffer_clear(&session->reply);
    const char *end = line + size;
    mcl_bytes name = cut_word(&line, end);
    if (!name.size || name.data[0] == '#')
        return;
    operands given = {.word = cut_word(&line, end)};
    given.rest = (mcl_bytes){line, (size_t)(end - line)};

    mcl_status status = run(session, name, given);
    if (session->reply.failed)
        status = mcl_fail(&session->error, MCL_NO_MEMORY, "no memory for the answer");
    if (status == MCL_OK)
        return;
    mcl_buffer_clear(&session->reply);
    if (status <= MCL_CONFLICT) {
        show(session, mcl_bytes_of(mcl_status_name(status)));
    } else {
        mcl_buffer_printf(&session->reply, "error: ");
        show(session, mcl_bytes_of(session->error.message));
    }
}

void cli_session_free(cli_session *session)
{
    cli_tokens_forget(&session->tokens);
    mcl_buffer_free(&session->reply);
}
