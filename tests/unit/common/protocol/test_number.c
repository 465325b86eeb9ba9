#include <inttypes.h>
#include <stdio.h>

#include "common/protocol/number.h"
#include "common/random.h"
#include "tests/unit/unit.h"

static void check_written(uint64_t number)
{
    char expected[MCL_DIGITS_MAX + 1], digits[MCL_DIGITS_MAX];
    snprintf(expected, sizeof expected, "%" PRIu64, number);
    mcl_bytes written = {digits, (size_t)(mcl_put_unsigned(digits, number) - digits)};
    assert_bytes(written, expected);
    uint64_t read;
    assert_true(mcl_parse_digits(written, &read));
    assert_true(read == number);

    snprintf(expected, sizeof expected, "%" PRId64, (int64_t)number);
    written.size = (size_t)(mcl_put_signed(digits, (int64_t)number) - digits);
    assert_bytes(written, expected);
}

static void writes_what_printf_does(void **state)
{
    (void)state;
    uint64_t power = 1;
    for (int i = 0; i < MCL_DIGITS_MAX; i++, power *= 10) {
        check_written(power - 1);
        check_written(power);
    }
    check_written(UINT64_MAX);
    check_written((uint64_t)INT64_MAX + 1);
    mcl_random random = {1};
    for (int i = 0; i < 1000; i++)
        check_written(mcl_random_next(&random) >> (i % 64));
}

static void reads_as_memcached_does(void **state)
{
    (void)state;
    static const struct {
        const char *text, *digits, *u64, *u32, *i32;
    } cases[] = {
        {"0", "0", "0", "0", "0"},
        {"007", "7", "7", "7", "7"},
        {"", "no", "no", "no", "no"},
        {"12a", "no", "no", "no", "no"},
        {"-", "no", "no", "no", "no"},
        {"+1", "no", "1", "1", "1"},
        {"\t12 junk", "no", "12", "12", "12"},
        {"-0", "no", "0", "0", "0"},
        {"-1", "no", "no", "no", "-1"},
        {"2147483648", "2147483648", "2147483648", "2147483648", "-2147483648"},
        {"4294967297", "4294967297", "4294967297", "1", "1"},
        {"-9223372036854775808", "no", "no", "no", "0"},
        {"18446744073709551615", "18446744073709551615", "18446744073709551615", "4294967295",
         "no"},
        {"18446744073709551616", "no", "no", "no", "no"},
        {"-18446744073709551615", "no", "1", "1", "no"},
    };
    for (size_t i = 0; i < MCL_COUNT(cases); i++) {
        mcl_bytes text = mcl_bytes_of(cases[i].text);
        char got[4][MCL_DIGITS_MAX + 1] = {"no", "no", "no", "no"};
        uint64_t u64;
        uint32_t u32;
        int32_t i32;
        if (mcl_parse_digits(text, &u64))
            *mcl_put_unsigned(got[0], u64) = '\0';
        if (mcl_parse_u64(text, &u64))
            *mcl_put_unsigned(got[1], u64) = '\0';
        if (mcl_parse_u32(text, &u32))
            *mcl_put_unsigned(got[2], u32) = '\0';
        if (mcl_parse_i32(text, &i32))
            *mcl_put_signed(got[3], i32) = '\0';
        assert_string_equal(got[0], cases[i].digits);
        assert_string_equal(got[1], cases[i].u64);
        assert_string_equal(got[2], cases[i].u32);
        assert_string_equal(got[3], cases[i].i32);
    }
}

static void reads_finite_reals_and_nothing_else(void **state)
{
    (void)state;
    static const struct {
        const char *text;
        double number;
    } good[] = {{"2", 2}, {"0.25", 0.25}, {".5", 0.5}, {"-1.5", -1.5}, {"125e-3", 0.125}};
    static const char *const bad[] = {"", ".", "1,5", "1.5x", "1.5 ", "inf", "nan", "1e999"};
    double number;
    for (size_t i = 0; i < MCL_COUNT(good); i++) {
        assert_true(mcl_parse_real(mcl_bytes_of(good[i].text), &number));
        assert_true(number == good[i].number);
    }
    for (size_t i = 0; i < MCL_COUNT(bad); i++)
        assert_false(mcl_parse_real(mcl_bytes_of(bad[i]), &number));
    assert_false(mcl_parse_real(MCL_LITERAL("1\0005"), &number));
    assert_true(mcl_parse_real((mcl_bytes){"1.59", 3}, &number) && number == 1.5);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(writes_what_printf_does),
        cmocka_unit_test(reads_as_memcached_does),
        cmocka_unit_test(reads_finite_reals_and_nothing_else),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
