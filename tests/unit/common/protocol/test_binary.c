#include <stdlib.h>

#include "common/protocol/binary.h"
#include "tests/unit/unit.h"

enum {
    PACKET_MAX = 64
};

#define ZERO_TAIL "00000000 0000000000000000" /* opaque and CAS */

/* Decodes pairs of hexadecimal digits, with spaces between fields. */
static mcl_bytes from_hex(const char *hex, char room[PACKET_MAX])
{
    size_t size = 0;
    for (; *hex; hex += *hex == ' ' ? 1 : 2) {
        if (*hex != ' ')
            room[size++] = (char)strtol((char[]){hex[0], hex[1], '\0'}, NULL, 16);
    }
    return (mcl_bytes){room, size};
}

static const struct request_case {
    const char *hex, *value;
    mcl_binary_request request;
} requests[] = {
    {"80 0a 0000 00 00 0000 00000000 01020304 0000000000000000",
     "",
     {MCL_OP_NOOP, .opaque = 0x01020304}},
    {"80 0d 0001 00 00 0000 00000001 " ZERO_TAIL "6b", "", {MCL_OP_GETKQ, .key = {"k", 1}}},
    {"80 01 0001 08 00 0000 0000000b 00000000 0100000000000002 00000007 0000003c 6b 6869",
     "hi",
     {MCL_OP_SET, .cas = 0x0100000000000002, .key = {"k", 1}, .flags = 7, .exptime = 60}},
    {"80 0e 0001 00 00 0000 00000003 " ZERO_TAIL "6b 6869", "hi", {MCL_OP_APPEND, .key = {"k", 1}}},
    {"80 06 0001 14 00 0000 00000015 " ZERO_TAIL "0000000000000005 0000000000000009 ffffffff 6b",
     "",
     {MCL_OP_DECR, .key = {"k", 1}, .exptime = UINT32_MAX, .delta = 5, .initial = 9}},
    {"80 1c 0001 04 00 0000 00000005 " ZERO_TAIL "00000009 6b",
     "",
     {MCL_OP_TOUCH, .key = {"k", 1}, .exptime = 9}},
    {"80 7f 0000 00 00 0000 00000002 " ZERO_TAIL "6869", "hi", {.opcode = 0x7f}},
};

static void requests_are_read_and_written(void **state)
{
    (void)state;
    for (const struct request_case *c = requests; c < requests + MCL_COUNT(requests); c++) {
        char room[PACKET_MAX];
        mcl_bytes wire = from_hex(c->hex, room), input = wire;
        mcl_binary_request got;
        for (size_t size = 0; size < wire.size - strlen(c->value); size++) {
            mcl_bytes part = {wire.data, size};
            assert_int_equal(mcl_binary_parse_request(&part, &got), MCL_PARSE_MORE);
            assert_int_equal(part.size, size);
        }
        assert_int_equal(mcl_binary_parse_request(&input, &got), MCL_PARSE_DONE);
        assert_bytes(input, c->value);
        assert_int_equal(got.value_size, input.size);
        assert_true(got.opcode == c->request.opcode && got.opaque == c->request.opaque);
        assert_true(got.flags == c->request.flags && got.exptime == c->request.exptime);
        assert_true(got.delta == c->request.delta && got.initial == c->request.initial);
        assert_int_equal(got.cas, c->request.cas);
        assert_same_bytes(got.key, c->request.key);

        mcl_buffer out = {0};
        mcl_binary_write_request(&out, &c->request, mcl_bytes_of(c->value));
        assert_same_bytes(mcl_buffer_bytes(&out), wire);
        mcl_buffer_free(&out);
    }
}

static void bad_requests_are_refused_on_their_header(void **state)
{
    (void)state;
    static const struct {
        const char *hex;
        mcl_binary_status error;
    } cases[] = {
        {"81 0a 0000 00 00 0000 00000000 " ZERO_TAIL, MCL_BINARY_OK},      /* a reply */
        {"80 00 0000 00 00 0000 00000000 " ZERO_TAIL, MCL_BINARY_INVALID}, /* no key */
        {"80 00 00fb 00 00 0000 000000fb " ZERO_TAIL, MCL_BINARY_INVALID}, /* a long key */
        {"80 00 0001 00 00 0000 00000002 " ZERO_TAIL, MCL_BINARY_INVALID}, /* a get with a value */
        {"80 01 0001 00 00 0000 00000001 " ZERO_TAIL, MCL_BINARY_INVALID}, /* no extras */
        {"80 0a 0001 00 00 0000 00000001 " ZERO_TAIL, MCL_BINARY_INVALID}, /* a noop with a key */
        {"80 01 0001 08 00 0000 00000003 " ZERO_TAIL, MCL_BINARY_UNKNOWN_COMMAND}, /* short body */
    };
    for (size_t i = 0; i < MCL_COUNT(cases); i++) {
        char room[PACKET_MAX];
        mcl_bytes input = from_hex(cases[i].hex, room);
        mcl_binary_request got;
        assert_int_equal(mcl_binary_parse_request(&input, &got), MCL_PARSE_BAD);
        assert_int_equal(got.error, cases[i].error);
        assert_int_equal(input.size, MCL_BINARY_HEADER_SIZE);
    }
}

static void replies_are_read_and_written(void **state)
{
    (void)state;
    static const struct {
        const char *hex;
        mcl_binary_reply reply;
    } cases[] = {
        {"81 0c 0001 04 00 0000 00000007 00000002 0000000000000003 00000001 6b 6869",
         {MCL_OP_GETK, true, .opaque = 2, .flags = 1, .cas = 3, {"k", 1}, {"hi", 2}}},
        {"81 04 0000 00 00 0001 00000002 " ZERO_TAIL "6e6f",
         {MCL_OP_DELETE, .status = MCL_BINARY_NOT_FOUND, .value = {"no", 2}}},
    };
    for (size_t i = 0; i < MCL_COUNT(cases); i++) {
        const mcl_binary_reply *want = &cases[i].reply;
        char room[PACKET_MAX];
        mcl_bytes wire = from_hex(cases[i].hex, room), input = wire;
        mcl_binary_reply got;
        for (size_t size = 0; size < wire.size; size++) {
            mcl_bytes part = {wire.data, size};
            assert_int_equal(mcl_binary_parse_reply(&part, &got), MCL_PARSE_MORE);
            assert_int_equal(got.value.size, size < MCL_BINARY_HEADER_SIZE ? 0 : 2);
        }
        assert_int_equal(mcl_binary_parse_reply(&input, &got), MCL_PARSE_DONE);
        assert_int_equal(input.size, 0);
        assert_true(got.opcode == want->opcode && got.status == want->status);
        assert_true(got.has_flags == want->has_flags && got.flags == want->flags);
        assert_true(got.opaque == want->opaque && got.cas == want->cas);
        assert_same_bytes(got.key, want->key);
        assert_same_bytes(got.value, want->value);

        mcl_buffer out = {0};
        mcl_binary_write_reply(&out, want);
        assert_same_bytes(mcl_buffer_bytes(&out), wire);
        mcl_buffer_free(&out);
    }
}

static void bad_replies_are_refused(void **state)
{
    (void)state;
    static const char *const cases[] = {
        "80 00 0000 00 00 0000 00000000 " ZERO_TAIL, /* a request */
        "81 00 0002 00 00 0000 00000001 " ZERO_TAIL, /* a key longer than the body */
        "81 00 0000 03 00 0000 00000003 " ZERO_TAIL, /* odd extras */
        "81 00 0000 00 00 0000 ffffffff " ZERO_TAIL, /* larger than any item */
    };
    for (size_t i = 0; i < MCL_COUNT(cases); i++) {
        char room[PACKET_MAX];
        mcl_bytes input = from_hex(cases[i], room);
        mcl_binary_reply got;
        assert_int_equal(mcl_binary_parse_reply(&input, &got), MCL_PARSE_BAD);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(requests_are_read_and_written),
        cmocka_unit_test(bad_requests_are_refused_on_their_header),
        cmocka_unit_test(replies_are_read_and_written),
        cmocka_unit_test(bad_replies_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
