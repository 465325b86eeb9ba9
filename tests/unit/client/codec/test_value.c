#include <stdlib.h>

#include <mclab/codec.h>

#include "common/random.h"
#include "tests/unit/unit.h"

static const mcl_compression formats[] = {MCL_COMPRESSION_GZIP, MCL_COMPRESSION_ZLIB};
static const char zeros[100000];

static void only_a_large_value_that_shrinks_is_compressed(void **state)
{
    (void)state;
    char noise[20000];
    mcl_random random = {1};
    for (size_t i = 0; i < sizeof noise; i++)
        noise[i] = (char)mcl_random_next(&random);
    const struct {
        mcl_compression format;
        uint32_t above, flags;
        mcl_bytes value;
    } cases[] = {
        {MCL_COMPRESSION_GZIP, 0, 16, {zeros, 15360}},
        {MCL_COMPRESSION_GZIP, 0, 18, {zeros, 15361}},
        {MCL_COMPRESSION_ZLIB, 99, 24, {zeros, 100}},
        {MCL_COMPRESSION_ZLIB, 1, 16, {zeros, 2}},
        {MCL_COMPRESSION_ZLIB, 0, 16, {noise, 20000}},
        {MCL_COMPRESSION_NONE, 0, 16, {zeros, 99999}},
    };
    for (size_t i = 0; i < MCL_COUNT(cases); i++) {
        mcl_encoded stored, read;
        assert_ok(
            mcl_value_compress(cases[i].format, cases[i].above, cases[i].value, 16, &stored, NULL));
        assert_int_equal(stored.flags, cases[i].flags);
        assert_int_equal(stored.data.size < cases[i].value.size, stored.flags != 16);
        assert_ok(mcl_value_inflate(cases[i].format, 0, stored.data, stored.flags, &read, NULL));
        assert_true(read.flags == 16 && mcl_bytes_equal(read.data, cases[i].value));
        mcl_encoded_release(&stored);
        mcl_encoded_release(&read);
    }
}

static void either_format_reads_the_other(void **state)
{
    (void)state;
    for (size_t i = 0; i < MCL_COUNT(formats); i++) {
        mcl_compression reader = formats[1 - i];
        mcl_encoded stored, read;
        assert_ok(mcl_value_compress(formats[i], 0, (mcl_bytes){zeros, 50000}, 16, &stored, NULL));
        assert_ok(mcl_value_inflate(reader, 0, stored.data, stored.flags, &read, NULL));
        assert_true(read.flags == 16 && mcl_bytes_equal(read.data, (mcl_bytes){zeros, 50000}));
        mcl_encoded_release(&read);
        assert_status(mcl_value_inflate(reader, 49999, stored.data, stored.flags, &read, NULL),
                      MCL_TOO_LARGE);
        stored.data.size--;
        assert_status(mcl_value_inflate(reader, 0, stored.data, stored.flags, &read, NULL),
                      MCL_CORRUPT);
        assert_ok(mcl_value_inflate(reader, 0, stored.data, 16, &read, NULL));
        assert_null(read.memory);
        assert_ok(
            mcl_value_inflate(MCL_COMPRESSION_NONE, 0, stored.data, stored.flags, &read, NULL));
        assert_null(read.memory);
        mcl_encoded_release(&stored);
    }
}

static void other_uses_of_the_flags_pass_unchanged(void **state)
{
    (void)state;
    const struct {
        mcl_compression format;
        uint32_t flags;
        const char *value;
        mcl_status status;
    } cases[] = {
        {MCL_COMPRESSION_GZIP, 2, "-42", MCL_OK},      {MCL_COMPRESSION_GZIP, 2, "9 ", MCL_OK},
        {MCL_COMPRESSION_ZLIB, 2, "42", MCL_OK},       {MCL_COMPRESSION_GZIP, 8, "xyz", MCL_OK},
        {MCL_COMPRESSION_GZIP, 2, "4x", MCL_CORRUPT},  {MCL_COMPRESSION_GZIP, 2, "-", MCL_CORRUPT},
        {MCL_COMPRESSION_GZIP, 18, "42", MCL_CORRUPT}, {MCL_COMPRESSION_ZLIB, 8, "42", MCL_CORRUPT},
    };
    for (size_t i = 0; i < MCL_COUNT(cases); i++) {
        mcl_bytes value = mcl_bytes_of(cases[i].value);
        mcl_encoded read;
        assert_status(mcl_value_inflate(cases[i].format, 0, value, cases[i].flags, &read, NULL),
                      cases[i].status);
        if (cases[i].status == MCL_OK)
            assert_true(read.flags == cases[i].flags && mcl_bytes_equal(read.data, value));
    }
}

static void the_inflate_limit_is_exact(void **state)
{
    (void)state;
    for (size_t size = 40; size < 3000; size++) {
        mcl_compression format = formats[size % 2];
        mcl_encoded stored, read;
        assert_ok(mcl_value_compress(format, 1, (mcl_bytes){zeros, size}, 0, &stored, NULL));
        assert_status(mcl_value_inflate(format, size - 1, stored.data, stored.flags, &read, NULL),
                      MCL_TOO_LARGE);
        assert_ok(mcl_value_inflate(format, size, stored.data, stored.flags, &read, NULL));
        assert_int_equal(read.data.size, size);
        assert_memory_equal(read.data.data, zeros, size + 1);
        mcl_encoded_release(&stored);
        mcl_encoded_release(&read);
    }
}

static void a_damaged_value_is_corrupt(void **state)
{
    (void)state;
    for (size_t i = 0; i < MCL_COUNT(formats); i++) {
        mcl_encoded stored, read;
        assert_ok(mcl_value_compress(formats[i], 0, (mcl_bytes){zeros, 50000}, 0, &stored, NULL));
        unsigned char *bytes = stored.memory;
        bytes[stored.data.size] = 'x';
        for (size_t size = 0; size <= stored.data.size + 1; size++) {
            bytes[stored.data.size - 1] ^= size == stored.data.size; /* the check at the end */
            assert_status(mcl_value_inflate(formats[i], 0, (mcl_bytes){stored.memory, size},
                                            stored.flags, &read, NULL),
                          MCL_CORRUPT);
            bytes[stored.data.size - 1] ^= size == stored.data.size;
            assert_null(read.memory);
        }
        assert_status(
            mcl_value_compress(formats[i], 0, MCL_LITERAL("x"), stored.flags, &read, NULL),
            MCL_INVALID);
        mcl_encoded_release(&stored);
    }
}

static void integers_are_decimal(void **state)
{
    (void)state;
    const mcl_transcoder *integer = mcl_transcoder_integer();
    int64_t number = INT64_MIN;
    mcl_encoded stored;
    assert_ok(mcl_value_encode(integer, &number, &stored, NULL));
    assert_bytes(stored.data, "-9223372036854775808");
    number = 0;
    assert_ok(mcl_value_decode(integer, stored.data, stored.flags, &number, NULL));
    assert_true(number == INT64_MIN);
    mcl_encoded_release(&stored);

    assert_ok(mcl_value_decode(integer, MCL_LITERAL("9  "), 0, &number, NULL));
    assert_int_equal(number, 9);
    const mcl_bytes bad[] = {{0},
                             MCL_LITERAL("-"),
                             MCL_LITERAL("1x"),
                             MCL_LITERAL("1\0"),
                             MCL_LITERAL("9223372036854775808"),
                             MCL_LITERAL("111111111111111111111111111111")};
    for (size_t i = 0; i < MCL_COUNT(bad); i++)
        assert_status(mcl_value_decode(integer, bad[i], 0, &number, NULL), MCL_CORRUPT);
    assert_status(mcl_value_decode(integer, MCL_LITERAL("1"), MCL_FLAGS_TEXT, &number, NULL),
                  MCL_CORRUPT);
}

static void text_is_utf8_and_bytes_are_anything(void **state)
{
    (void)state;
    const mcl_transcoder *text = mcl_transcoder_text(), *bytes = mcl_transcoder_bytes();
    mcl_encoded stored, copy;
    char *string;
    assert_ok(mcl_value_encode(text, "café", &stored, NULL));
    assert_int_equal(stored.flags, MCL_FLAGS_TEXT);
    assert_ok(mcl_value_decode(text, stored.data, stored.flags, &string, NULL));
    assert_string_equal(string, "café");
    free(string);
    assert_status(mcl_value_encode(text, "caf\xe9", &stored, NULL), MCL_INVALID);

    mcl_bytes raw = MCL_LITERAL("a\0b");
    assert_status(mcl_value_decode(text, raw, 0, &string, NULL), MCL_CORRUPT);
    assert_ok(mcl_value_encode(bytes, &raw, &stored, NULL));
    assert_ok(mcl_value_decode(bytes, stored.data, stored.flags, &copy, NULL));
    assert_true(mcl_bytes_equal(copy.data, raw));
    mcl_encoded_release(&copy);
}

static mcl_status encode_point(void *context, const void *object, mcl_encoded *out,
                               mcl_error *error)
{
    (void)context, (void)error;
    out->data = (mcl_bytes){object, sizeof(int[2])};
    return MCL_OK;
}

static mcl_status decode_point(void *context, mcl_bytes data, void *object, mcl_error *error)
{
    (void)context, (void)error;
    if (data.size != sizeof(int[2]))
        return MCL_CORRUPT;
    memcpy(object, data.data, data.size);
    return MCL_OK;
}

static void a_callers_type_is_told_apart_by_its_flags(void **state)
{
    (void)state;
    mcl_transcoder points = {sizeof points, MCL_FLAGS_USER, encode_point, decode_point, NULL};
    int point[2] = {3, 4}, read[2] = {0};
    mcl_encoded stored;
    mcl_error error;
    assert_ok(mcl_value_encode(&points, point, &stored, NULL));
    assert_ok(mcl_value_decode(&points, stored.data, stored.flags, read, NULL));
    assert_memory_equal(read, point, sizeof point);
    assert_status(mcl_value_decode(&points, stored.data, 0, read, &error), MCL_CORRUPT);
    assert_string_equal(error.message, "the value has flags 0, and this type has 65536");
    assert_status(mcl_value_decode(&points, MCL_LITERAL("x"), stored.flags, read, NULL),
                  MCL_CORRUPT);
    points.flags = MCL_FLAGS_ZLIB;
    assert_status(mcl_value_encode(&points, point, &stored, NULL), MCL_INVALID);
    assert_status(mcl_value_encode(NULL, point, &stored, NULL), MCL_INVALID);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_a_large_value_that_shrinks_is_compressed),
        cmocka_unit_test(either_format_reads_the_other),
        cmocka_unit_test(other_uses_of_the_flags_pass_unchanged),
        cmocka_unit_test(the_inflate_limit_is_exact),
        cmocka_unit_test(a_damaged_value_is_corrupt),
        cmocka_unit_test(integers_are_decimal),
        cmocka_unit_test(text_is_utf8_and_bytes_are_anything),
        cmocka_unit_test(a_callers_type_is_told_apart_by_its_flags),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
