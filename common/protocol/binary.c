#include "common/protocol/binary.h"

enum {
    FLAGS_SIZE = 4,
    EXPTIME_EXTRAS = 4, /* exptime */
    STORE_EXTRAS = 8,   /* flags, exptime */
    COUNT_EXTRAS = 20   /* delta, initial, exptime */
};

/* clang-format off */
#define OP(name, what, ...) [MCL_OP_##name] = {.known = true, .command = MCL_COMMAND_##what, __VA_ARGS__}
#define OP_AND_QUIET(name, what, ...) \
    OP(name, what, __VA_ARGS__), OP(name##Q, what, .quiet = true, __VA_ARGS__)

static const mcl_opcode_info opcodes[UINT8_MAX + 1] = {
    OP_AND_QUIET(GET,     GET,     .extras_size = 0),
    OP_AND_QUIET(GETK,    GET,     .returns_key = true),
    OP_AND_QUIET(GAT,     GET,     .extras_size = EXPTIME_EXTRAS, .touches = true),
    OP_AND_QUIET(GATK,    GET,     .extras_size = EXPTIME_EXTRAS, .touches = true, .returns_key = true),
    OP(TOUCH,             TOUCH,   .extras_size = EXPTIME_EXTRAS, .touches = true),
    OP_AND_QUIET(SET,     SET,     .extras_size = STORE_EXTRAS, .has_value = true),
    OP_AND_QUIET(ADD,     ADD,     .extras_size = STORE_EXTRAS, .has_value = true),
    OP_AND_QUIET(REPLACE, REPLACE, .extras_size = STORE_EXTRAS, .has_value = true),
    OP_AND_QUIET(APPEND,  APPEND,  .has_value = true),
    OP_AND_QUIET(PREPEND, PREPEND, .has_value = true),
    OP_AND_QUIET(INCR,    INCR,    .extras_size = COUNT_EXTRAS),
    OP_AND_QUIET(DECR,    DECR,    .extras_size = COUNT_EXTRAS),
    OP_AND_QUIET(DELETE,  DELETE,  .extras_size = 0),
    OP_AND_QUIET(FLUSH,   FLUSH,   .extras_size = EXPTIME_EXTRAS),
    OP_AND_QUIET(QUIT,    NONE,    .extras_size = 0),
    OP(NOOP,              NONE,    .extras_size = 0),
    OP(VERSION,           NONE,    .extras_size = 0),
    OP(STAT,              NONE,    .extras_size = 0),
    OP(SASL_LIST,         NONE,    .extras_size = 0),
    OP(SASL_AUTH,         NONE,    .has_value = true),
    OP(SASL_STEP,         NONE,    .has_value = true),
};
/* clang-format on */

const mcl_opcode_info *mcl_opcode_about(uint8_t opcode)
{
    return &opcodes[opcode];
}

typedef struct header {
    uint8_t magic, opcode, extras_size;
    uint16_t key_size, status;
    uint32_t body_size, opaque;
    uint64_t cas;
} header;

static inline uint64_t take_number(const char **at, size_t size)
{
    *at += size;
    return mcl_binary_number((mcl_bytes){*at - size, size});
}

static inline header take_header(const char **at)
{
    header h;
    h.magic = (uint8_t)take_number(at, 1);
    h.opcode = (uint8_t)take_number(at, 1);
    h.key_size = (uint16_t)take_number(at, 2);
    h.extras_size = (uint8_t)take_number(at, 1);
    *at += 1; /* the data type, which nobody uses */
    h.status = (uint16_t)take_number(at, 2);
    h.body_size = (uint32_t)take_number(at, 4);
    h.opaque = (uint32_t)take_number(at, 4);
    h.cas = take_number(at, 8);
    return h;
}

static inline char *put_header(char *at, header h)
{
    at = mcl_put_binary_number(at, h.magic, 1);
    at = mcl_put_binary_number(at, h.opcode, 1);
    at = mcl_put_binary_number(at, h.key_size, 2);
    at = mcl_put_binary_number(at, h.extras_size, 1);
    at = mcl_put_binary_number(at, 0, 1);
    at = mcl_put_binary_number(at, h.status, 2);
    at = mcl_put_binary_number(at, h.body_size, 4);
    at = mcl_put_binary_number(at, h.opaque, 4);
    return mcl_put_binary_number(at, h.cas, 8);
}

/* Requests */

/* Whether the parts suit the opcode. As in memcached, a touch or stat may claim a value. */
static bool has_right_parts(const header *h, uint32_t value_size)
{
    const mcl_opcode_info *op = &opcodes[h->opcode];
    if (h->key_size > MCL_KEY_MAX)
        return false;
    if (!op->known)
        return true;
    if (h->opcode == MCL_OP_STAT)
        return h->extras_size == 0;
    bool is_flush = op->command == MCL_COMMAND_FLUSH;
    bool has_key = op->has_value || (op->command != MCL_COMMAND_NONE && !is_flush);
    return (h->extras_size == op->extras_size || (is_flush && h->extras_size == 0)) &&
           (h->key_size > 0) == has_key && (value_size == 0 || op->has_value || op->touches);
}

mcl_parse mcl_binary_parse_request(mcl_bytes *input, mcl_binary_request *request)
{
    if (input->size < MCL_BINARY_HEADER_SIZE)
        return MCL_PARSE_MORE;
    const char *at = input->data;
    header h = take_header(&at);
    uint32_t before_value = (uint32_t)h.extras_size + h.key_size;
    *request = (mcl_binary_request){
        .opcode = h.opcode, .opaque = h.opaque, .cas = h.cas, .body_size = h.body_size};
    if (h.magic != MCL_BINARY_REQUEST_MAGIC)
        return MCL_PARSE_BAD;
    if (h.body_size < before_value)
        request->error = MCL_BINARY_UNKNOWN_COMMAND;
    else if (!has_right_parts(&h, h.body_size - before_value))
        request->error = MCL_BINARY_INVALID;
    if (request->error)
        return MCL_PARSE_BAD;
    if (input->size < MCL_BINARY_HEADER_SIZE + before_value)
        return MCL_PARSE_MORE;

    request->key = (mcl_bytes){at + h.extras_size, h.key_size};
    request->value_size = h.body_size - before_value;
    if (opcodes[h.opcode].known && h.extras_size) {
        if (h.extras_size == STORE_EXTRAS)
            request->flags = (uint32_t)take_number(&at, 4);
        if (h.extras_size == COUNT_EXTRAS) {
            request->delta = take_number(&at, 8);
            request->initial = take_number(&at, 8);
        }
        request->exptime = (uint32_t)take_number(&at, 4);
    }
    *input = mcl_bytes_skip(*input, MCL_BINARY_HEADER_SIZE + before_value);
    return MCL_PARSE_DONE;
}

void mcl_binary_write_request(mcl_buffer *out, const mcl_binary_request *request, mcl_bytes value)
{
    uint8_t extras_size = opcodes[request->opcode].extras_size;
    size_t body_size = extras_size + request->key.size + value.size;
    char *at = mcl_buffer_reserve(out, MCL_BINARY_HEADER_SIZE + body_size);
    if (!at)
        return;
    at = put_header(at, (header){.magic = MCL_BINARY_REQUEST_MAGIC,
                                 .opcode = request->opcode,
                                 .extras_size = extras_size,
                                 .key_size = (uint16_t)request->key.size,
                                 .body_size = (uint32_t)body_size,
                                 .opaque = request->opaque,
                                 .cas = request->cas});
    if (extras_size == STORE_EXTRAS)
        at = mcl_put_binary_number(at, request->flags, 4);
    if (extras_size == COUNT_EXTRAS) {
        at = mcl_put_binary_number(at, request->delta, 8);
        at = mcl_put_binary_number(at, request->initial, 8);
    }
    if (extras_size)
        at = mcl_put_binary_number(at, request->exptime, 4);
    mcl_buffer_commit_to(out, mcl_put_bytes(mcl_put_bytes(at, request->key), value));
}

/* Replies */

mcl_parse mcl_binary_parse_reply(mcl_bytes *input, mcl_binary_reply *reply)
{
    *reply = (mcl_binary_reply){0};
    if (input->size < MCL_BINARY_HEADER_SIZE)
        return MCL_PARSE_MORE;
    const char *at = input->data;
    header h = take_header(&at);
    uint32_t before_value = (uint32_t)h.extras_size + h.key_size;
    if (h.magic != MCL_BINARY_REPLY_MAGIC || (h.extras_size != 0 && h.extras_size != FLAGS_SIZE) ||
        h.body_size < before_value || h.body_size - before_value > MCL_VALUE_MAX)
        return MCL_PARSE_BAD;
    reply->value.size = h.body_size - before_value;
    if (input->size - MCL_BINARY_HEADER_SIZE < h.body_size)
        return MCL_PARSE_MORE;

    reply->opcode = h.opcode;
    reply->status = h.status;
    reply->opaque = h.opaque;
    reply->cas = h.cas;
    reply->has_flags = h.extras_size > 0;
    if (reply->has_flags)
        reply->flags = (uint32_t)take_number(&at, FLAGS_SIZE);
    reply->key = (mcl_bytes){at, h.key_size};
    reply->value.data = at + h.key_size;
    *input = mcl_bytes_skip(*input, (size_t)MCL_BINARY_HEADER_SIZE + h.body_size);
    return MCL_PARSE_DONE;
}

void mcl_binary_write_reply(mcl_buffer *out, const mcl_binary_reply *reply)
{
    uint8_t extras_size = reply->has_flags ? FLAGS_SIZE : 0;
    size_t before_value = extras_size + reply->key.size;
    mcl_bytes value = {reply->value.data, reply->value.data ? reply->value.size : 0};
    char *at = mcl_buffer_reserve(out, MCL_BINARY_HEADER_SIZE + before_value + value.size);
    if (!at)
        return;
    at = put_header(at, (header){.magic = MCL_BINARY_REPLY_MAGIC,
                                 .opcode = reply->opcode,
                                 .extras_size = extras_size,
                                 .key_size = (uint16_t)reply->key.size,
                                 .status = reply->status,
                                 .body_size = (uint32_t)(before_value + reply->value.size),
                                 .opaque = reply->opaque,
                                 .cas = reply->cas});
    if (reply->has_flags)
        at = mcl_put_binary_number(at, reply->flags, FLAGS_SIZE);
    mcl_buffer_commit_to(out, mcl_put_bytes(mcl_put_bytes(at, reply->key), value));
}
