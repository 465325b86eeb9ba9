/* Replies of the text and meta protocols: one table of words, read and written. */
#include "common/protocol/number.h"
#include "common/protocol/text.h"

/* What follows a reply's first word. */
typedef enum shape {
    NOTHING,
    TEXT,
    KEY_AND_TEXT,
    SPECIAL,
} shape;

/* clang-format off */
#define REPLY(word, shape) [MCL_REPLY_##word] = {#word, sizeof #word - 1, shape}

static const struct {
    char word[16];
    uint8_t size;
    shape shape;
} replies[] = {
    REPLY(VALUE, SPECIAL),      REPLY(END, NOTHING),       REPLY(STORED, NOTHING),
    REPLY(NOT_STORED, NOTHING), REPLY(EXISTS, NOTHING),    REPLY(NOT_FOUND, NOTHING),
    REPLY(DELETED, NOTHING),    REPLY(TOUCHED, NOTHING),   REPLY(OK, NOTHING),
    REPLY(VERSION, TEXT),       REPLY(STAT, KEY_AND_TEXT), REPLY(ITEM, KEY_AND_TEXT),
    REPLY(ERROR, TEXT),         REPLY(CLIENT_ERROR, TEXT), REPLY(SERVER_ERROR, TEXT),
    REPLY(VA, SPECIAL),         REPLY(HD, TEXT),           REPLY(EN, TEXT),
    REPLY(NS, TEXT),            REPLY(EX, TEXT),           REPLY(NF, TEXT),
    REPLY(MN, NOTHING),         REPLY(ME, KEY_AND_TEXT),
    [MCL_REPLY_NUMBER] = {"", 0, SPECIAL},
};
/* clang-format on */

/* The word that such a reply starts with; empty for NUMBER. */
static mcl_bytes word_of(mcl_reply_kind kind)
{
    return (mcl_bytes){replies[kind].word, replies[kind].size};
}

static mcl_reply_kind kind_of(mcl_bytes word)
{
    for (size_t kind = 0; kind < MCL_COUNT(replies); kind++) {
        if (mcl_bytes_equal(word, word_of((mcl_reply_kind)kind)))
            return (mcl_reply_kind)kind;
    }
    return MCL_REPLY_NUMBER;
}

static inline mcl_bytes without_leading_spaces(mcl_bytes text)
{
    while (text.size && text.data[0] == ' ')
        text = mcl_bytes_skip(text, 1);
    return text;
}

/* Takes a word of digits in one pass, since a multi-get's reply has two for each key. */
static inline bool take_number(mcl_bytes *line, uint64_t max, uint64_t *number)
{
    mcl_bytes rest = without_leading_spaces(*line);
    size_t digits = mcl_leading_digits(rest, number);
    *line = mcl_bytes_skip(rest, digits);
    return digits > 0 && *number <= max && (line->size == 0 || line->data[0] == ' ');
}

/* VALUE <key> <flags> <bytes> [<cas>] */
static bool parse_value_line(mcl_bytes line, mcl_text_reply *reply)
{
    uint64_t flags, size;
    reply->key = mcl_take_word(&line);
    if (reply->key.size > MCL_KEY_MAX || !take_number(&line, UINT32_MAX, &flags) ||
        !take_number(&line, MCL_VALUE_MAX, &size))
        return false;
    reply->flags = (uint32_t)flags;
    reply->value.size = size;
    reply->has_cas = without_leading_spaces(line).size > 0;
    return !reply->has_cas ||
           (take_number(&line, UINT64_MAX, &reply->cas) && !without_leading_spaces(line).size);
}

static bool parse_line(mcl_bytes line, mcl_text_reply *reply)
{
    if (mcl_bytes_start_with(line, MCL_LITERAL("VALUE "))) {
        reply->kind = MCL_REPLY_VALUE;
        return parse_value_line(mcl_bytes_skip(line, strlen("VALUE ")), reply);
    }
    mcl_bytes word = mcl_take_word(&line);
    reply->kind = kind_of(word);
    if (reply->kind == MCL_REPLY_VALUE)
        return parse_value_line(line, reply);
    if (reply->kind == MCL_REPLY_NUMBER && !mcl_parse_digits(word, &reply->number))
        return false;
    if (reply->kind == MCL_REPLY_VA) {
        uint64_t size;
        if (!take_number(&line, MCL_VALUE_MAX, &size))
            return false;
        reply->value.size = size;
    }
    shape follows = replies[reply->kind].shape;
    if (follows == KEY_AND_TEXT && !(reply->key = mcl_take_word(&line)).size)
        return false;
    reply->text = without_leading_spaces(line);
    return !reply->text.size || (follows != NOTHING && reply->kind != MCL_REPLY_NUMBER);
}

mcl_parse mcl_text_parse_reply(mcl_bytes *input, mcl_text_reply *reply)
{
    *reply = (mcl_text_reply){0};
    mcl_bytes line, head = {input->data, MCL_MIN(input->size, MCL_REPLY_LINE_MAX)};
    if (!mcl_take_line(&head, &line))
        return input->size < MCL_REPLY_LINE_MAX ? MCL_PARSE_MORE : MCL_PARSE_BAD;
    if (!parse_line(line, reply))
        return MCL_PARSE_BAD;

    mcl_bytes rest = mcl_bytes_skip(*input, (size_t)(head.data - input->data));
    if (reply->kind == MCL_REPLY_VALUE || reply->kind == MCL_REPLY_VA) {
        if (rest.size < reply->value.size + 2)
            return MCL_PARSE_MORE;
        if (memcmp(rest.data + reply->value.size, "\r\n", 2) != 0)
            return MCL_PARSE_BAD;
        reply->value.data = rest.data;
        rest = mcl_bytes_skip(rest, reply->value.size + 2);
    }
    *input = rest;
    return MCL_PARSE_DONE;
}

static char *put_word(char *at, mcl_bytes word)
{
    return word.size ? mcl_put_bytes(MCL_PUT(at, " "), word) : at;
}

static char *put_number(char *at, uint64_t number)
{
    return mcl_put_unsigned(MCL_PUT(at, " "), number);
}

/* Starts a line with its word, and leaves room for three numbers and `size` more bytes. */
static inline char *start_line(mcl_buffer *out, mcl_reply_kind kind, size_t size)
{
    char *at = mcl_buffer_reserve(out, 4 * (MCL_DIGITS_MAX + 1) + size);
    if (!at)
        return NULL;
    /* A copy of a fixed size is one instruction; what follows overwrites the excess. */
    memcpy(at, replies[kind].word, sizeof replies[kind].word);
    return at + replies[kind].size;
}

void mcl_text_write_word(mcl_buffer *out, mcl_reply_kind kind)
{
    char *at = start_line(out, kind, 0);
    if (at)
        mcl_buffer_commit_to(out, MCL_PUT(at, "\r\n"));
}

void mcl_text_write_value_line(mcl_buffer *out, mcl_bytes key, uint32_t flags, size_t value_size,
                               const uint64_t *cas)
{
    char *at = start_line(out, MCL_REPLY_VALUE, key.size);
    if (!at)
        return;
    at = put_number(put_number(put_word(at, key), flags), value_size);
    if (cas)
        at = put_number(at, *cas);
    mcl_buffer_commit_to(out, MCL_PUT(at, "\r\n"));
}

void mcl_meta_write_reply(mcl_buffer *out, mcl_reply_kind kind, size_t value_size, mcl_bytes flags)
{
    char *at = start_line(out, kind, flags.size + 1);
    if (!at)
        return;
    if (kind == MCL_REPLY_VA)
        at = put_number(at, value_size);
    mcl_buffer_commit_to(out, MCL_PUT(put_word(at, without_leading_spaces(flags)), "\r\n"));
}

void mcl_text_write_reply(mcl_buffer *out, const mcl_text_reply *reply)
{
    char *at;
    if (reply->kind == MCL_REPLY_VALUE) {
        mcl_text_write_value_line(out, reply->key, reply->flags, reply->value.size,
                                  reply->has_cas ? &reply->cas : NULL);
    } else if (reply->kind == MCL_REPLY_VA) {
        mcl_meta_write_reply(out, reply->kind, reply->value.size, reply->text);
    } else if ((at = start_line(out, reply->kind, reply->key.size + reply->text.size)) != NULL) {
        if (reply->kind == MCL_REPLY_NUMBER)
            at = mcl_put_unsigned(at, reply->number);
        at = put_word(put_word(at, reply->key), reply->text);
        mcl_buffer_commit_to(out, MCL_PUT(at, "\r\n"));
    }
}
