/* The parser of text and meta replies. No part of a reply may pass for a whole one, and writing a
 * reply and reading it back must not change it. */
#include "common/protocol/text.h"
#include "tests/fuzz/fuzz.h"

static void check_round_trip(const mcl_text_reply *reply)
{
    mcl_buffer wire = {0};
    mcl_text_write_reply(&wire, reply);
    bool fits = mcl_buffer_size(&wire) <= MCL_REPLY_LINE_MAX; /* it may have gained a CR */
    if (reply->value.data) {
        mcl_buffer_append(&wire, reply->value);
        mcl_text_end_line(&wire);
    }
    mcl_bytes input = mcl_buffer_bytes(&wire);
    mcl_text_reply again;
    if (fits) {
        REQUIRE(mcl_text_parse_reply(&input, &again) == MCL_PARSE_DONE && input.size == 0);
        REQUIRE(again.kind == reply->kind && again.flags == reply->flags);
        REQUIRE(again.has_cas == reply->has_cas && again.cas == reply->cas);
        REQUIRE(mcl_bytes_equal(again.key, reply->key) && mcl_bytes_equal(again.text, reply->text));
        REQUIRE(reply->value.data ? mcl_bytes_equal(again.value, reply->value) : !again.value.data);
    }
    mcl_buffer_free(&wire);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    mcl_bytes input = {(const char *)data, size};
    for (;;) {
        mcl_bytes before = input;
        mcl_text_reply reply;
        if (mcl_text_parse_reply(&input, &reply) != MCL_PARSE_DONE) {
            REQUIRE(input.size == before.size);
            return 0;
        }
        check_round_trip(&reply);
        mcl_bytes part = {before.data, before.size - input.size - 1};
        REQUIRE(mcl_text_parse_reply(&part, &reply) == MCL_PARSE_MORE);
    }
}
