/* inih does the parsing. Left to itself it would cut a line at 200 bytes, take an indented setting
 * for more of the one before, drop the b from "servers = a ; b", and skip an empty section. Its
 * switches for those are shared by the whole process, so instead each line is tidied on the way
 * in. */
#include "client/config/ini.h"

#include <ini.h>
#include <stdio.h>

#include "client/config/address.h"
#include "common/document.h"
#include "common/error.h"
#include "common/escape.h"

enum {
    HEADING_MAX = 49 /* inih cuts longer ones short */
};

typedef struct reading {
    const mcl_ini_visitor *visitor;
    mcl_bytes text;        /* the lines still to come */
    mcl_bytes rest;        /* what inih has not seen of this line */
    size_t line, indent;   /* `indent` is that of the setting being read */
    bool in_list;          /* that setting takes a list */
    bool comma_ended;      /* and the line before ended with a comma */
    bool continues;        /* `rest` is more of its value */
    bool heading, visited; /* this line is a heading; inih has reported this piece */
    mcl_status status;
    mcl_error *error;
} reading;

/* How many words `text` has, and how many of them have a dot or colon inside. */
static size_t count_words(mcl_bytes text, size_t *addresses)
{
    size_t words = 0;
    *addresses = 0;
    for (mcl_bytes word; mcl_address_next(&text, &word); words++)
        *addresses +=
            memchr(word.data, '.', word.size - 1) || memchr(word.data, ':', word.size - 1);
    return words;
}

static size_t find_after_space(mcl_bytes line, char mark)
{
    for (size_t at = 0; at < line.size; at++) {
        if (line.data[at] == mark && (at == 0 || mcl_is_one_of(line.data[at - 1], " \t")))
            return at;
    }
    return line.size;
}

/* In a list, " ; " separates if only addresses follow it, and starts a comment if words follow
 * addresses. Anything else could be either. */
static void drop_semicolon_comment(reading *state, mcl_bytes value)
{
    size_t at = find_after_space(value, ';'), before, after;
    size_t words_after = count_words(mcl_bytes_skip(value, at), &after);
    count_words((mcl_bytes){value.data, at}, &before);
    if (state->in_list && words_after == after)
        return;
    if (state->in_list && (after > 0 || before == 0))
        state->status = mcl_fail(state->error, MCL_INVALID,
                                 "' ;' could start a comment or go on with the list; use # for a "
                                 "comment, or a comma between entries");
    state->rest.size -= value.size - at;
}

/* Sets state->rest to the line without its indent and comment, and works out what it is. */
static void start_line(reading *state, mcl_bytes line)
{
    mcl_bytes rest = mcl_document_trim((mcl_bytes){line.data, find_after_space(line, '#')});
    if (rest.size == 0 || rest.data[0] == ';')
        return;
    size_t indent = (size_t)(rest.data - line.data), name_size = 0;
    while (name_size < rest.size && !mcl_is_one_of(rest.data[name_size], "=:"))
        name_size++;
    bool spaced = name_size < rest.size &&
                  (name_size + 1 == rest.size || mcl_is_one_of(rest.data[name_size + 1], " \t"));
    bool ipv6 = rest.data[0] == '[' && name_size < rest.size && !spaced;
    bool bare = name_size == rest.size || (rest.data[name_size] == ':' && !spaced);

    state->heading = rest.data[0] == '[' && !(state->in_list && ipv6);
    bool is_setting = !bare && state->visitor->is_setting((mcl_bytes){rest.data, name_size},
                                                          mcl_bytes_skip(rest, name_size + 1));
    state->continues = state->in_list && !state->heading && !is_setting &&
                       (indent > state->indent || (state->comma_ended && bare));
    if (!state->continues) {
        state->indent = indent;
        state->in_list =
            !state->heading && state->visitor->is_list((mcl_bytes){rest.data, name_size});
    }
    state->rest = rest;
    drop_semicolon_comment(
        state, state->continues ? rest : mcl_bytes_skip(rest, MCL_MIN(name_size + 1, rest.size)));
    if (state->heading)
        state->rest.size = find_after_space(rest, ';');
    state->rest = mcl_document_trim(state->rest);
    if (mcl_utf8_valid_size(state->rest) < state->rest.size)
        state->status = mcl_fail(state->error, MCL_INVALID,
                                 "this is in a legacy code page; save the file as UTF-8");
    state->comma_ended = state->rest.data[state->rest.size - 1] == ',';
    if (state->heading &&
        (state->rest.size > HEADING_MAX || state->rest.data[state->rest.size - 1] != ']'))
        state->status =
            mcl_fail(state->error, MCL_INVALID,
                     "a heading is [NAME], alone on its line, of at most 47 characters");
}

/* How much of `text` to pass on in `room` bytes: all of it, or up to a break between entries. */
static size_t piece_size(mcl_bytes text, size_t room)
{
    if (text.size <= room)
        return text.size;
    size_t size = 0;
    for (mcl_bytes rest = text, entry;
         mcl_address_next(&rest, &entry) && text.size - rest.size <= room;)
        size = text.size - rest.size;
    return size;
}

static char *give_piece(reading *state, char *out, size_t capacity)
{
    size_t size = piece_size(state->rest, capacity - sizeof " \r\n");
    if (size == 0 || (size < state->rest.size && !state->in_list)) {
        state->status =
            mcl_fail(state->error, MCL_INVALID, "'%.*s...' is too long", MCL_QUOTED(state->rest));
        return NULL;
    }
    /* inih knows a continuation by its indent. */
    snprintf(out, capacity, "%s%.*s", state->continues ? " " : "", (int)size, state->rest.data);
    for (char *semicolon = out; state->in_list && (semicolon = strchr(semicolon, ';'));)
        *semicolon = ',';
    state->rest = mcl_bytes_skip(state->rest, size);
    state->visited = false;
    return out;
}

/* inih's fgets(). */
static char *give_line(char *out, int capacity, void *context)
{
    reading *state = context;
    if (state->status != MCL_OK)
        return NULL;
    if (state->heading && !state->visited) {
        /* inih reports a section only along with a setting, so it gets one. */
        state->visited = true;
        return memcpy(out, "heading=", sizeof "heading=");
    }
    if (!state->visited) {
        state->status = mcl_fail(state->error, MCL_INVALID, "expected NAME = VALUE or [POOL]%s",
                                 state->in_list ? "" : "; indent a line that goes on with a list");
        return NULL;
    }
    state->continues = true;
    for (mcl_bytes line; state->rest.size == 0; start_line(state, line)) {
        if (!mcl_document_next_line(&state->text, &line))
            return NULL;
        state->line++;
    }
    return state->status == MCL_OK ? give_piece(state, out, (size_t)capacity) : NULL;
}

static int take_entry(void *context, const char *section, const char *name, const char *value)
{
    reading *state = context;
    mcl_ini_entry entry = {state->line, section, state->heading ? NULL : name, value,
                           state->continues};
    state->visited = true;
    state->status = state->visitor->visit(state->visitor->context, &entry, state->error);
    return state->status == MCL_OK;
}

mcl_status mcl_ini_read(mcl_bytes text, const mcl_ini_visitor *visitor, size_t *line,
                        mcl_error *error)
{
    reading state = {.visitor = visitor, .text = text, .visited = true, .error = error};
    int result = ini_parse_stream(give_line, &state, take_entry, &state);
    *line = state.line;
    if (state.status == MCL_OK && result != 0)
        return mcl_fail(error, result < 0 ? MCL_NO_MEMORY : MCL_INVALID, "could not be read");
    return state.status;
}
