/* The parser of binary requests. No part of a request may pass for a whole one, and writing a
 * request and reading it back must not change it. */
#include "common/protocol/binary.h"
#include "tests/fuzz/fuzz.h"

static void check_round_trip(const mcl_binary_request *request)
{
    mcl_buffer wire = {0};
    mcl_binary_write_request(&wire, request, MCL_LITERAL(""));
    mcl_bytes input = mcl_buffer_bytes(&wire);
    mcl_binary_request again;
    REQUIRE(mcl_binary_parse_request(&input, &again) == MCL_PARSE_DONE && input.size == 0);
    REQUIRE(again.opcode == request->opcode && again.opaque == request->opaque);
    REQUIRE(again.cas == request->cas && mcl_bytes_equal(again.key, request->key));
    REQUIRE(again.flags == request->flags && again.exptime == request->exptime);
    REQUIRE(again.delta == request->delta && again.initial == request->initial);
    mcl_buffer_free(&wire);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    mcl_bytes input = {(const char *)data, size};
    for (;;) {
        mcl_bytes before = input;
        mcl_binary_request request, unfinished;
        if (mcl_binary_parse_request(&input, &request) != MCL_PARSE_DONE) {
            REQUIRE(input.size == before.size);
            return 0;
        }
        REQUIRE(request.key.size <= MCL_KEY_MAX && request.value_size <= request.body_size);
        check_round_trip(&request);
        mcl_bytes part = {before.data, before.size - input.size - 1};
        REQUIRE(mcl_binary_parse_request(&part, &unfinished) == MCL_PARSE_MORE);
        input = mcl_bytes_skip(input, MCL_MIN(input.size, request.value_size));
    }
}
