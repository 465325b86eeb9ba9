/* Requests of the text protocol, read and written.
 *
 * Which error a bad line gets is as in memcached 1.6.18: the wrong number of words is ERROR, and
 * a bad word is a CLIENT_ERROR. */
#include "common/protocol/meta.h"
#include "common/protocol/number.h"
#include "common/protocol/text.h"

#define BAD_EXPTIME "CLIENT_ERROR invalid exptime argument"

enum {
    ANY = UINT8_MAX,  /* number of words */
    ARGUMENTS_MAX = 6 /* of cas, with noreply */
};

/* clang-format off */
#define VERB(verb, word, command, min, max) \
    [MCL_VERB_##verb] = {word, sizeof(word) - 1, MCL_COMMAND_##command, min, max}

static const struct verb {
    char word[12];
    uint8_t size;
    uint8_t command;
    uint8_t min_arguments, max_arguments;
} verbs[] = {
    VERB(OTHER,     "",          NONE,    0, ANY),
    VERB(GET,       "get",       GET,     1, ANY),
    VERB(GETS,      "gets",      GET,     1, ANY),
    VERB(GAT,       "gat",       GET,     1, ANY),
    VERB(GATS,      "gats",      GET,     1, ANY),
    VERB(SET,       "set",       SET,     4, 5),
    VERB(ADD,       "add",       ADD,     4, 5),
    VERB(REPLACE,   "replace",   REPLACE, 4, 5),
    VERB(APPEND,    "append",    APPEND,  4, 5),
    VERB(PREPEND,   "prepend",   PREPEND, 4, 5),
    VERB(CAS,       "cas",       CAS,     5, 6),
    VERB(INCR,      "incr",      INCR,    2, 3),
    VERB(DECR,      "decr",      DECR,    2, 3),
    VERB(TOUCH,     "touch",     TOUCH,   2, 3),
    VERB(DELETE,    "delete",    DELETE,  1, 3),
    VERB(FLUSH_ALL, "flush_all", FLUSH,   0, 2),
    VERB(VERSION,   "version",   NONE,    0, ANY),
    VERB(QUIT,      "quit",      NONE,    0, ANY),
    VERB(MG,        "mg",        GET,     1, ANY),
    VERB(MS,        "ms",        SET,     1, ANY),
    VERB(MD,        "md",        DELETE,  1, ANY),
    VERB(MA,        "ma",        INCR,    1, ANY),
    VERB(ME,        "me",        NONE,    1, ANY),
    VERB(MN,        "mn",        NONE,    0, ANY),
};
/* clang-format on */

mcl_command mcl_verb_command(mcl_verb verb)
{
    return (mcl_command)verbs[verb].command;
}

/* Unrolled, each comparison is with a constant, and takes an instruction or two. */
static mcl_verb verb_named(mcl_bytes word)
{
#pragma GCC unroll 32
    for (size_t verb = MCL_VERB_GET; verb < MCL_COUNT(verbs); verb++) {
        if (word.size == verbs[verb].size &&
            memcmp(word.data, verbs[verb].word, verbs[verb].size) == 0)
            return (mcl_verb)verb;
    }
    return MCL_VERB_OTHER;
}

/* Each parse_ function returns NULL, or the error to answer. */

/* get <key>+, gat <exptime> <key>* */
static const char *parse_retrieval(mcl_bytes line, mcl_text_request *request)
{
    request->key = mcl_take_word(&line);
    if (!request->key.size)
        return "ERROR";
    if (request->verb == MCL_VERB_GAT || request->verb == MCL_VERB_GATS) {
        if (!mcl_parse_i32(request->key, &request->exptime))
            return BAD_EXPTIME;
        request->key = mcl_take_word(&line);
    }
    request->rest = line;
    return NULL;
}

static bool parse_value_size(mcl_bytes word, mcl_text_request *request)
{
    int32_t size;
    if (!mcl_parse_i32(word, &size) || size < 0 || size > INT32_MAX - 2)
        return false;
    request->value_size = (uint32_t)size;
    return true;
}

static bool has_more_words(mcl_bytes line, size_t limit)
{
    if (line.size <= 2 * limit)
        return false;
    for (size_t count = 0; count < limit; count++)
        mcl_take_word(&line);
    return mcl_take_word(&line).size > 0;
}

/* mg <key> <flag>*, ms <key> <bytes> <flag>* */
static const char *parse_meta(mcl_bytes line, mcl_text_request *request)
{
    request->key = mcl_take_word(&line);
    if (!request->key.size)
        return request->verb == MCL_VERB_ME ? MCL_BAD_FORMAT : "ERROR";
    if (request->key.size > MCL_KEY_MAX)
        return MCL_BAD_FORMAT;
    if (request->verb != MCL_VERB_ME && has_more_words(line, MCL_META_WORDS_MAX - 2))
        return request->verb == MCL_VERB_MG ? "CLIENT_ERROR options flags are too long"
                                            : "CLIENT_ERROR options flags too long";
    if (request->verb == MCL_VERB_MS && !parse_value_size(mcl_take_word(&line), request))
        return MCL_BAD_FORMAT;
    request->rest = line;
    return NULL;
}

/* set <key> <flags> <exptime> <bytes>, cas <key> <flags> <exptime> <bytes> <cas> */
static const char *parse_storage(const mcl_bytes *words, mcl_text_request *request)
{
    bool good = mcl_parse_u32(words[1], &request->flags) &&
                mcl_parse_i32(words[2], &request->exptime) && parse_value_size(words[3], request) &&
                (request->verb != MCL_VERB_CAS || mcl_parse_u64(words[4], &request->cas));
    return good ? NULL : MCL_BAD_FORMAT;
}

/* Takes a space and a number of at most `max`. */
static inline bool take_plain_number(mcl_bytes *line, uint64_t max, uint64_t *number)
{
    if (line->size == 0 || line->data[0] != ' ')
        return false;
    size_t digits = mcl_leading_digits(mcl_bytes_skip(*line, 1), number);
    *line = mcl_bytes_skip(*line, 1 + digits);
    return digits > 0 && *number <= max;
}

/* A storage command other than cas, spelled as clients spell it, in one pass. That is worth 5% on
 * pipelined sets. Whatever this refuses goes to parse_arguments(). */
static bool parse_plain_storage(mcl_bytes line, mcl_text_request *request)
{
    uint64_t flags, exptime, size;
    mcl_bytes key = mcl_take_word(&line);
    if (key.size > MCL_KEY_MAX || !take_plain_number(&line, UINT32_MAX, &flags) ||
        !take_plain_number(&line, INT32_MAX, &exptime) ||
        !take_plain_number(&line, MCL_VALUE_MAX, &size) ||
        (line.size > 0 && !mcl_bytes_equal(line, MCL_LITERAL(" noreply"))))
        return false;
    request->key = key;
    request->flags = (uint32_t)flags;
    request->exptime = (int32_t)exptime;
    request->value_size = (uint32_t)size;
    request->noreply = line.size > 0;
    return true;
}

/* delete <key> [0]. The 0 is what remains of a delay that memcached once had. */
static const char *parse_delete(const mcl_bytes *words, size_t count, mcl_text_request *request)
{
    if (count == 1)
        request->noreply = false; /* it is the key */
    size_t extra = count - 1 - request->noreply;
    if (extra > 1 || (extra == 1 && !mcl_bytes_is(words[1], "0")))
        return MCL_BAD_FORMAT ".  Usage: delete <key> [noreply]";
    return request->key.size > MCL_KEY_MAX ? MCL_BAD_FORMAT : NULL;
}

/* The commands that have a fixed list of arguments, and perhaps `noreply` behind it. */
static const char *parse_arguments(mcl_bytes line, mcl_text_request *request)
{
    const struct verb *verb = &verbs[request->verb];
    mcl_bytes words[ARGUMENTS_MAX + 1];
    size_t count = 0;
    while (count < MCL_COUNT(words) && (words[count] = mcl_take_word(&line)).size)
        count++;
    if (count < verb->min_arguments || count > verb->max_arguments)
        return "ERROR";
    request->noreply = count > 0 && mcl_bytes_equal(words[count - 1], MCL_LITERAL("noreply"));

    if (request->verb == MCL_VERB_FLUSH_ALL) {
        bool has_delay = count > (size_t)request->noreply;
        return !has_delay || mcl_parse_i32(words[0], &request->exptime) ? NULL : BAD_EXPTIME;
    }
    request->key = words[0];
    if (request->verb == MCL_VERB_DELETE)
        return parse_delete(words, count, request);
    if (request->key.size > MCL_KEY_MAX)
        return MCL_BAD_FORMAT;
    if (request->verb == MCL_VERB_TOUCH)
        return mcl_parse_i32(words[1], &request->exptime) ? NULL : BAD_EXPTIME;
    if (mcl_verb_has_value(request->verb))
        return parse_storage(words, request);
    return mcl_parse_u64(words[1], &request->delta) ? NULL
                                                    : "CLIENT_ERROR invalid numeric delta argument";
}

mcl_parse mcl_text_parse_request(mcl_bytes *input, mcl_text_request *request)
{
    mcl_bytes line;
    if (!mcl_take_line(input, &line))
        return MCL_PARSE_MORE;
    line.size = strnlen(line.data, line.size); /* memcached reads its lines as C strings */
    mcl_bytes arguments = line;
    mcl_verb verb = verb_named(mcl_take_word(&arguments));
    *request = (mcl_text_request){.verb = verb};

    if (verb >= MCL_VERB_SET && verb <= MCL_VERB_PREPEND && parse_plain_storage(arguments, request))
        return MCL_PARSE_DONE;
    if (verb == MCL_VERB_OTHER)
        request->rest = line;
    else if (mcl_verb_is_retrieval(verb))
        request->error = parse_retrieval(arguments, request);
    else if (verb <= MCL_VERB_FLUSH_ALL)
        request->error = parse_arguments(arguments, request);
    else if (verbs[verb].min_arguments > 0)
        request->error = parse_meta(arguments, request);
    return request->error ? MCL_PARSE_BAD : MCL_PARSE_DONE;
}

/* Writing */

static char *put_verb(char *at, mcl_verb verb)
{
    return mcl_put_bytes(at, (mcl_bytes){verbs[verb].word, verbs[verb].size});
}

static char *put_arguments(char *at, const mcl_text_request *request, size_t value_size)
{
    mcl_verb verb = request->verb;
    bool classic_store = mcl_verb_has_value(verb) && verb != MCL_VERB_MS;
    if (verb == MCL_VERB_GAT || verb == MCL_VERB_GATS ||
        (verb == MCL_VERB_FLUSH_ALL && request->exptime))
        at = mcl_put_signed(MCL_PUT(at, " "), request->exptime);
    if (request->key.size)
        at = mcl_put_bytes(MCL_PUT(at, " "), request->key);
    if (classic_store)
        at = mcl_put_unsigned(MCL_PUT(at, " "), request->flags);
    if (classic_store || verb == MCL_VERB_TOUCH)
        at = mcl_put_signed(MCL_PUT(at, " "), request->exptime);
    if (mcl_verb_has_value(verb))
        at = mcl_put_unsigned(MCL_PUT(at, " "), value_size);
    if (verb == MCL_VERB_CAS)
        at = mcl_put_unsigned(MCL_PUT(at, " "), request->cas);
    if (verb == MCL_VERB_INCR || verb == MCL_VERB_DECR)
        at = mcl_put_unsigned(MCL_PUT(at, " "), request->delta);
    if (request->rest.size && request->rest.data[0] != ' ' && verb != MCL_VERB_OTHER)
        at = MCL_PUT(at, " ");
    at = mcl_put_bytes(at, request->rest);
    return request->noreply ? MCL_PUT(at, " noreply") : at;
}

void mcl_text_write_request(mcl_buffer *out, const mcl_text_request *request, mcl_bytes value)
{
    size_t words_and_numbers = (ARGUMENTS_MAX + 1) * (MCL_DIGITS_MAX + 1);
    char *at = mcl_buffer_reserve(out, words_and_numbers + request->key.size + request->rest.size +
                                           value.size);
    if (!at)
        return;
    at = put_arguments(put_verb(at, request->verb), request, value.size);
    if (mcl_verb_has_value(request->verb))
        at = mcl_put_bytes(MCL_PUT(at, "\r\n"), value);
    mcl_buffer_commit_to(out, MCL_PUT(at, "\r\n"));
}

void mcl_text_begin_retrieval(mcl_buffer *out, mcl_verb verb, int32_t exptime)
{
    char *at = mcl_buffer_reserve(out, 2 * (MCL_DIGITS_MAX + 1));
    if (!at)
        return;
    mcl_text_request request = {.verb = verb, .exptime = exptime};
    mcl_buffer_commit_to(out, put_arguments(put_verb(at, verb), &request, 0));
}

void mcl_text_add_key(mcl_buffer *out, mcl_bytes key)
{
    char *at = mcl_buffer_reserve(out, 1 + key.size);
    if (at)
        mcl_buffer_commit_to(out, mcl_put_bytes(MCL_PUT(at, " "), key));
}
