#include "cli/load/traffic.h"

#include <stdlib.h>

#include "common/error.h"
#include "common/protocol/binary.h"
#include "common/protocol/number.h"
#include "common/protocol/text.h"

enum {
    KEY_SIZE = 16,
    FILL_BATCH_KEYS = 64,
    FILL_BATCH_BYTES = 64 * 1024,
    QUOTED_MAX = 60,
};

typedef struct key_name {
    char text[KEY_SIZE];
} key_name;

static mcl_bytes spell_key(key_name *name, uint32_t key)
{
    /* The sum has eleven digits, and the colon replaces the first. */
    mcl_put_unsigned(MCL_PUT(name->text, "bench"), key + UINT64_C(10000000000));
    name->text[strlen("bench")] = ':';
    return (mcl_bytes){name->text, KEY_SIZE};
}

bool cli_traffic_source_init(cli_traffic_source *source, const cli_traffic_mix *mix, uint64_t seed)
{
    size_t size = MCL_MAX(mix->value_size, KEY_SIZE);
    *source = (cli_traffic_source){.mix = *mix, .random = {seed}, .value = malloc(size)};
    mcl_random filler = {0}; /* the same in every run, so that one run can read another's values */
    for (size_t i = 0; source->value && i < size; i++)
        source->value[i] = (char)('a' + mcl_random_below(&filler, 26));
    return source->value != NULL;
}

bool cli_traffic_init(cli_traffic *traffic, cli_traffic_source *source, uint32_t first_key,
                      uint32_t key_stride)
{
    size_t steps = MCL_MAX((size_t)source->mix.pipeline * source->mix.multiget, FILL_BATCH_KEYS);
    *traffic = (cli_traffic){source, first_key, key_stride,
                             .steps = calloc(steps, sizeof(cli_traffic_step))};
    return traffic->steps != NULL;
}

/* Requests */

static void write_request(cli_traffic *traffic, mcl_buffer *out, cli_traffic_step step)
{
    cli_traffic_source *source = traffic->source;
    bool starts_request =
        traffic->step_count == 0 || traffic->steps[traffic->step_count - 1].ends_request;
    traffic->steps[traffic->step_count++] = step;

    key_name name;
    mcl_bytes key = spell_key(&name, step.key);
    mcl_bytes value = {source->value, step.is_set ? source->mix.value_size : 0};
    memcpy(source->value, name.text, KEY_SIZE);

    if (source->mix.protocol == CLI_PROTOCOL_BINARY) {
        mcl_binary_request request = {.opcode = step.is_set ? MCL_OP_SET : MCL_OP_GET, .key = key};
        mcl_binary_write_request(out, &request, value);
    } else if (source->mix.protocol == CLI_PROTOCOL_META) {
        mcl_text_request request = {.verb = step.is_set ? MCL_VERB_MS : MCL_VERB_MG,
                                    .key = key,
                                    .rest = mcl_bytes_of(step.is_set ? "" : "v f")};
        mcl_text_write_request(out, &request, value);
    } else if (step.is_set) {
        mcl_text_write_request(out, &(mcl_text_request){.verb = MCL_VERB_SET, .key = key}, value);
    } else {
        if (starts_request)
            mcl_text_begin_retrieval(out, MCL_VERB_GET, 0);
        mcl_text_add_key(out, key);
        if (step.ends_request)
            mcl_text_end_line(out);
    }
}

void cli_traffic_write_mix(cli_traffic *traffic, mcl_buffer *out)
{
    const cli_traffic_mix *mix = &traffic->source->mix;
    mcl_random *random = &traffic->source->random;
    uint32_t own_keys = (mix->keys - 1 - traffic->first_key) / traffic->key_stride + 1;
    traffic->step_count = traffic->answered = 0;
    for (uint32_t request = 0; request < mix->pipeline; request++) {
        bool is_set = mcl_random_below(random, 100) < mix->set_percent;
        for (uint32_t left = is_set ? 1 : mix->multiget; left > 0; left--) {
            uint32_t key =
                traffic->first_key + traffic->key_stride * mcl_random_below(random, own_keys);
            write_request(traffic, out, (cli_traffic_step){key, is_set, left == 1});
        }
    }
}

bool cli_traffic_write_fill(cli_traffic *traffic, uint64_t *next_key, mcl_buffer *out)
{
    traffic->step_count = traffic->answered = 0;
    while (*next_key < traffic->source->mix.keys && traffic->step_count < FILL_BATCH_KEYS &&
           mcl_buffer_size(out) < FILL_BATCH_BYTES) {
        write_request(traffic, out, (cli_traffic_step){(uint32_t)*next_key, true, true});
        *next_key += traffic->key_stride;
    }
    return traffic->step_count > 0;
}

/* Replies. Each of these accepts a reply for the next step, or returns false. */

static bool accept_step(cli_traffic *traffic, bool is_set, uint64_t *count)
{
    if (traffic->awaits_end || traffic->steps[traffic->answered].is_set != is_set)
        return false;
    traffic->answered++;
    ++*count;
    return true;
}

static bool accept_hit(cli_traffic *traffic, mcl_bytes value)
{
    cli_traffic_source *source = traffic->source;
    key_name name;
    spell_key(&name, traffic->steps[traffic->answered].key);
    size_t head = MCL_MIN(value.size, KEY_SIZE);
    return value.size == source->mix.value_size && memcmp(value.data, name.text, head) == 0 &&
           memcmp(value.data + head, source->value + head, value.size - head) == 0 &&
           accept_step(traffic, false, &source->counts.hits);
}

/* A text get names the keys that it found, in order, so those that it skips were misses. An empty
 * `found` is its END. */
static bool accept_retrieval(cli_traffic *traffic, mcl_bytes found, mcl_bytes value)
{
    while (!traffic->awaits_end) {
        cli_traffic_step step = traffic->steps[traffic->answered];
        key_name name;
        bool hit = mcl_bytes_equal(found, spell_key(&name, step.key));
        if (!(hit ? accept_hit(traffic, value)
                  : accept_step(traffic, false, &traffic->source->counts.misses)))
            return false;
        traffic->awaits_end = step.ends_request;
        if (hit)
            return true;
    }
    traffic->awaits_end = false;
    return found.size == 0;
}

static bool accept_line(cli_traffic *traffic, const mcl_text_reply *reply)
{
    cli_traffic_counts *counts = &traffic->source->counts;
    bool meta = traffic->source->mix.protocol == CLI_PROTOCOL_META;
    switch (reply->kind) {
    case MCL_REPLY_VALUE:
    case MCL_REPLY_END:
        return !meta && accept_retrieval(traffic, reply->key, reply->value);
    case MCL_REPLY_STORED:
        return !meta && accept_step(traffic, true, &counts->sets);
    case MCL_REPLY_HD:
        return meta && accept_step(traffic, true, &counts->sets);
    case MCL_REPLY_VA:
        return meta && accept_hit(traffic, reply->value);
    case MCL_REPLY_EN:
        return meta && accept_step(traffic, false, &counts->misses);
    default:
        return false;
    }
}

static bool accept_packet(cli_traffic *traffic, const mcl_binary_reply *reply)
{
    cli_traffic_counts *counts = &traffic->source->counts;
    if (reply->opcode == MCL_OP_SET)
        return reply->status == MCL_BINARY_OK && accept_step(traffic, true, &counts->sets);
    if (reply->status == MCL_BINARY_NOT_FOUND)
        return reply->opcode == MCL_OP_GET && accept_step(traffic, false, &counts->misses);
    return reply->opcode == MCL_OP_GET && reply->status == MCL_BINARY_OK &&
           accept_hit(traffic, reply->value);
}

/* On BAD, *shown is the part of the reply that is worth quoting. */
static mcl_parse read_reply(cli_traffic *traffic, mcl_bytes *input, mcl_bytes *shown)
{
    mcl_bytes start = *input;
    mcl_parse parse;
    size_t value_size;
    bool accepted;
    if (traffic->source->mix.protocol == CLI_PROTOCOL_BINARY) {
        mcl_binary_reply reply;
        parse = mcl_binary_parse_reply(input, &reply);
        accepted = parse == MCL_PARSE_DONE && accept_packet(traffic, &reply);
        value_size = reply.value.size;
        *shown = parse == MCL_PARSE_DONE ? reply.value : start;
    } else {
        mcl_text_reply reply;
        parse = mcl_text_parse_reply(input, &reply);
        accepted = parse == MCL_PARSE_DONE && accept_line(traffic, &reply);
        value_size = reply.value.size;
        *shown = start;
    }
    if (parse == MCL_PARSE_MORE && value_size <= traffic->source->mix.value_size + QUOTED_MAX)
        return MCL_PARSE_MORE;
    return accepted ? MCL_PARSE_DONE : MCL_PARSE_BAD;
}

mcl_parse cli_traffic_read(cli_traffic *traffic, mcl_bytes *input, mcl_error *error)
{
    mcl_parse parse = MCL_PARSE_DONE;
    mcl_bytes shown = *input;
    while (parse == MCL_PARSE_DONE &&
           (traffic->answered < traffic->step_count || traffic->awaits_end))
        parse = read_reply(traffic, input, &shown);
    if (parse == MCL_PARSE_DONE && input->size) {
        parse = MCL_PARSE_BAD;
        shown = *input;
    }
    if (parse == MCL_PARSE_BAD) {
        mcl_bytes rest = shown;
        mcl_take_line(&rest, &shown);
        mcl_fail(error, MCL_PROTOCOL_ERROR, "wrong reply: %.*s",
                 (int)MCL_MIN(shown.size, QUOTED_MAX), shown.data);
    }
    return parse;
}
