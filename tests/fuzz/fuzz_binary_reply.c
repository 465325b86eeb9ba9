/* The parser of binary replies. No part of a reply may pass for a whole one, and writing a reply
 * must give the bytes that it was read from. */
#include "common/protocol/binary.h"
#include "tests/fuzz/fuzz.h"

enum {
    DATA_TYPE_AT = 5 /* the one byte that the parser ignores */
};

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    mcl_bytes input = {(const char *)data, size};
    for (;;) {
        mcl_bytes packet = input;
        mcl_binary_reply reply;
        if (mcl_binary_parse_reply(&input, &reply) != MCL_PARSE_DONE) {
            REQUIRE(input.size == packet.size);
            return 0;
        }
        packet.size -= input.size;
        mcl_buffer wire = {0};
        mcl_binary_write_reply(&wire, &reply);
        wire.memory[DATA_TYPE_AT] = packet.data[DATA_TYPE_AT];
        REQUIRE(mcl_bytes_equal(mcl_buffer_bytes(&wire), packet));
        mcl_buffer_free(&wire);

        packet.size--;
        REQUIRE(mcl_binary_parse_reply(&packet, &reply) == MCL_PARSE_MORE);
    }
}
