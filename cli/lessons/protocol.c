#include <stdio.h>

#include "cli/lessons/lessons.h"
#include "common/protocol/binary.h"

enum {
    BYTES_PER_ROW = 10
};

/* A run of bytes and its meaning. In text, one field is one word with what ends it. */
typedef struct field {
    size_t size; /* 0 for a word */
    const char *meaning;
} field;

static size_t word_size(mcl_bytes bytes)
{
    size_t size = 0;
    while (size < bytes.size && bytes.data[size] != ' ' && bytes.data[size] != '\n')
        size++;
    return size + 1;
}

static void show_field(const char *arrow, mcl_bytes bytes, bool as_text, const char *meaning)
{
    char hex[3 * BYTES_PER_ROW + 1] = "", text[2 * BYTES_PER_ROW + 1] = "";
    for (size_t i = 0; i < bytes.size; i++) {
        char c = bytes.data[i];
        sprintf(hex + 3 * i, "%02x ", (unsigned char)c);
        if (as_text)
            sprintf(text + strlen(text), c == '\r' ? "\\r" : c == '\n' ? "\\n" : "%c", c);
    }
    cli_line("  " CLI_DIM "%s " CLI_PLAIN "%-26s" CLI_ACCENT "%-12s" CLI_PLAIN "%s", arrow, hex,
             text, meaning);
}

/* The fields, which end with a NULL meaning, must cover the message exactly. */
static void show_message(cli_stage *stage, const char *arrow, mcl_bytes message, bool binary,
                         const field *fields)
{
    for (; fields->meaning; fields++, arrow = " ") {
        mcl_bytes bytes = {message.data, fields->size ? fields->size : word_size(message)};
        cli_expect(stage, bytes.size <= MCL_MIN(message.size, (size_t)BYTES_PER_ROW),
                   "the message has every field");
        show_field(arrow, bytes, !binary || bytes.data[0] >= 'a', fields->meaning);
        message = mcl_bytes_skip(message, bytes.size);
    }
    cli_expect(stage, message.size == 0, "the message has no other fields");
}

/* Returns the bytes that went both ways. */
static size_t show_exchange(cli_stage *stage, mcl_bytes request, const field *request_fields,
                            const field *reply_fields, const char *reply_holds)
{
    bool binary = (unsigned char)request.data[0] == MCL_BINARY_REQUEST_MAGIC;
    putchar('\n');
    show_message(stage, ">", request, binary, request_fields);
    mcl_bytes reply = cli_exchange(stage, 0, request);
    show_message(stage, "<", reply, binary, reply_fields);
    cli_expect(stage, memmem(reply.data, reply.size, reply_holds, strlen(reply_holds)),
               "the value is stored and comes back");
    return request.size + reply.size;
}

static size_t in_text(cli_stage *stage)
{
    static const field set[] = {{0, "command"},
                                {0, "key"},
                                {0, "flags, for the client's own use"},
                                {0, "seconds to live"},
                                {0, "size of the value"},
                                {0, "value"},
                                {0}};
    static const field stored[] = {{0, "done"}, {0}};
    static const field get[] = {{0, "command"}, {0, "key; more may follow"}, {0}};
    static const field value[] = {{0, "a hit"}, {0, "key"},   {0, "flags"},
                                  {0, "size"},  {0, "value"}, {0, "a miss gets only this"},
                                  {0}};
    size_t bytes =
        show_exchange(stage, MCL_LITERAL("set pet 0 60 3\r\ncat\r\n"), set, stored, "STORED");
    bytes += show_exchange(stage, MCL_LITERAL("get pet\r\n"), get, value, "cat");
    cli_say("Spaces and line ends separate the fields, so a key cannot hold them. A value can hold "
            "anything, because its size comes first.");
    return bytes;
}

static size_t in_meta(cli_stage *stage)
{
    static const field set[] = {{0, "meta set"},           {0, "key"},   {0, "size of the value"},
                                {0, "T: seconds to live"}, {0, "value"}, {0}};
    static const field stored[] = {{0, "done"}, {0}};
    static const field get[] = {{0, "meta get"},
                                {0, "key"},
                                {0, "v: send the value"},
                                {0, "t: and the time it has left"},
                                {0}};
    static const field value[] = {
        {0, "a hit; a miss is EN"}, {0, "size"}, {0, "seconds left"}, {0, "value"}, {0}};
    size_t bytes = show_exchange(stage, MCL_LITERAL("ms pet 3 T60\r\ndog\r\n"), set, stored, "HD");
    bytes += show_exchange(stage, MCL_LITERAL("mg pet v t\r\n"), get, value, "dog");
    cli_say("One-letter flags say what to do and what to send back, so a few commands cover much.");
    return bytes;
}

static mcl_bytes packet(cli_stage *stage, mcl_binary_request request, mcl_bytes value)
{
    mcl_buffer_clear(&stage->request);
    request.key = MCL_LITERAL("pet");
    mcl_binary_write_request(&stage->request, &request, value);
    cli_expect(stage, !stage->request.failed, "there is memory for a request");
    return mcl_buffer_bytes(&stage->request);
}

static size_t in_binary(cli_stage *stage)
{
    static const field set[] = {{1, "a request"},
                                {1, "opcode: set"},
                                {2, "size of the key"},
                                {1, "size of the extras"},
                                {3, "unused"},
                                {4, "size of the body, after the header"},
                                {4, "opaque: comes back in the reply"},
                                {8, "CAS token to compare; 0 for none"},
                                {8, "extras: flags, seconds to live"},
                                {3, "key"},
                                {3, "value"},
                                {0}};
    static const field stored[] = {{8, "reply to set; status 00 00 is done"},
                                   {8, "no body; opaque"},
                                   {8, "the item's new CAS token"},
                                   {0}};
    static const field get[] = {{8, "request; opcode 00 is get"},
                                {8, "size of the body; opaque"},
                                {8, "no CAS token"},
                                {3, "key"},
                                {0}};
    static const field value[] = {{8, "reply to get; a miss ends in 01"},
                                  {8, "size of the body; opaque"},
                                  {8, "CAS token"},
                                  {4, "extras: flags"},
                                  {3, "value"},
                                  {0}};
    mcl_binary_request request = {.opcode = MCL_OP_SET, .exptime = 60};
    size_t bytes =
        show_exchange(stage, packet(stage, request, MCL_LITERAL("eel")), set, stored, "\x81\x01");
    request = (mcl_binary_request){.opcode = MCL_OP_GET};
    bytes += show_exchange(stage, packet(stage, request, MCL_LITERAL("")), get, value, "eel");
    mcl_buffer_clear(&stage->request);
    cli_say("Every packet starts with the same %d-byte header, whatever it needs of it.",
            MCL_BINARY_HEADER_SIZE);
    return bytes;
}

static void run(cli_stage *stage)
{
    cli_new_cluster(stage, 1, (mcl_server_options){0});
    cli_say("memcached speaks three protocols on one port. Here is every byte of one set and one "
            "get in each. > goes to the server, and < comes back.");
    cli_scene(stage, "Text");
    size_t text = in_text(stage);
    cli_scene(stage, "Meta");
    size_t meta = in_meta(stage);
    cli_scene(stage, "Binary");
    size_t binary = in_binary(stage);

    cli_scene(stage, "Three spellings of one store");
    putchar('\n');
    cli_ask(stage, 0, "VALUE pet 0 3\r\neel", "text reads what binary wrote", "get pet");
    putchar('\n');
    cli_meter("text", CLI_ACCENT, (double)text, (double)binary, "%zu bytes in all", text);
    cli_meter("meta", CLI_ACCENT, (double)meta, (double)binary, "%zu", meta);
    cli_meter("binary", CLI_ACCENT, (double)binary, (double)binary, "%zu", binary);
    cli_expect(stage, meta < text && text < binary, "meta is the shortest and binary the longest");
    cli_say("Binary is the longest, and memcached has deprecated it in favour of meta.");
}

const cli_lesson cli_lesson_protocol = {
    "protocol", "one set and one get, byte by byte, in text, meta and binary", run,
    "common/protocol/text_request.c", "the parser of these bytes"};
