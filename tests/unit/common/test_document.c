#include "common/document.h"
#include "tests/unit/unit.h"

static void saved_text_reads_like_clean_text(void **state)
{
    (void)state;
    const struct {
        mcl_bytes saved;
        const char *clean;
    } cases[] = {
        {MCL_LITERAL("\xef\xbb\xbfx\r\ny\rz\n\r\n\x1a"), "x\ny\nz\n\n"},
        {MCL_LITERAL("\xff\xfex\0\r\0\n\0\xe9\0\x3d\xd8\x00\xde"), "x\né😀"},
        {MCL_LITERAL("\xfe\xff\0x\x20\xac"), "x€"},
        {MCL_LITERAL("x\0y\0"), "xy"},
        {MCL_LITERAL("\0x\0y"), "xy"},
        {MCL_LITERAL("\xff\xfe\0\0x\0\0\0"), "x"},
        {MCL_LITERAL("\0\0\xfe\xff\0\x01\xf6\0"), "😀"},
        {MCL_LITERAL("x\xc2\xa0y\xa0z\xe2\x80\x8b"), "x y z"},
        {MCL_LITERAL("caf\xe9"), "caf\xe9"},
        {{0}, ""},
    };
    for (size_t i = 0; i < MCL_COUNT(cases); i++) {
        mcl_buffer text = {0};
        assert_ok(mcl_document_decode(cases[i].saved, &text, NULL));
        assert_bytes(mcl_buffer_bytes(&text), cases[i].clean);
        mcl_buffer_free(&text);
    }
}

static void what_is_not_text_is_refused_at_its_line(void **state)
{
    (void)state;
    const mcl_bytes cases[] = {MCL_LITERAL("x\r\ny\0"), MCL_LITERAL("\xff\xfe\n\0x"),
                               MCL_LITERAL("\xff\xfe\n\0\x3d\xd8x\0")};
    for (size_t i = 0; i < MCL_COUNT(cases); i++) {
        mcl_buffer text = {0};
        mcl_error error;
        assert_status(mcl_document_decode(cases[i], &text, &error), MCL_INVALID);
        assert_memory_equal(error.message, "line 2: ", 8);
        mcl_buffer_free(&text);
    }
}

static void amounts_read_as_people_write_them(void **state)
{
    (void)state;
    static const struct {
        const char *text;
        uint64_t amount;
    } good[] = {
        {"0", 0},           {" 007 ", 7},           {"+5", 5},
        {"1,500", 1500},    {"1_000_000", 1000000}, {"12 500", 12500},
        {"1,500.00", 1500}, {"1.5E+06", 1500000},   {"1.5 KiB", 1536},
        {"1.1k", 1126},     {"2 MB", 2 << 20},      {"100 bytes", 100},
    };
    static const char *const bad[] = {"",
                                      "k",
                                      "-1",
                                      "1,5",
                                      "1,50",
                                      "1234,567",
                                      "1.500",
                                      "1.000",
                                      "1.5",
                                      "0x10",
                                      "5 kg",
                                      "5 -",
                                      "1e99",
                                      "0,500",
                                      "18446744073709551616",
                                      "17179869184 G"};
    uint64_t amount;
    for (size_t i = 0; i < MCL_COUNT(good); i++) {
        assert_true(mcl_document_amount(mcl_bytes_of(good[i].text), mcl_size_units, 1, &amount));
        assert_int_equal(amount, good[i].amount);
    }
    for (size_t i = 0; i < MCL_COUNT(bad); i++) {
        if (mcl_document_amount(mcl_bytes_of(bad[i]), mcl_size_units, 1, &amount))
            fail_msg("'%s' was accepted", bad[i]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(saved_text_reads_like_clean_text),
        cmocka_unit_test(what_is_not_text_is_refused_at_its_line),
        cmocka_unit_test(amounts_read_as_people_write_them),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
