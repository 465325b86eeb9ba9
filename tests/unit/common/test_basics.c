#include "tests/unit/unit.h"

#include <mclab/clock.h>

#include "common/error.h"
#include "common/escape.h"

static void a_buffer_is_a_queue(void **state)
{
    (void)state;
    mcl_buffer buffer = {0};
    for (int i = 0; i < 10000; i++) {
        mcl_buffer_printf(&buffer, "%0300d", i);
        mcl_buffer_consume(&buffer, i ? 300 : 296);
    }
    assert_bytes(mcl_buffer_bytes(&buffer), "9999");
    assert_in_range(buffer.capacity, 304, 2048);

    assert_null(mcl_buffer_reserve(&buffer, SIZE_MAX));
    assert_true(buffer.failed);
    mcl_buffer_free(&buffer);
}

static void a_frozen_clock_moves_only_when_told(void **state)
{
    (void)state;
    mcl_clock *clock;
    assert_ok(mcl_clock_create(&clock));
    mcl_clock_freeze(clock, true);
    int64_t start_ms = mcl_clock_now_ms(clock);
    assert_ok(mcl_clock_advance(clock, 61000));
    assert_ok(mcl_clock_advance(clock, -1));
    assert_status(mcl_clock_advance(clock, INT64_MAX), MCL_INVALID);
    assert_status(mcl_clock_advance(clock, INT64_MIN), MCL_INVALID);
    assert_int_equal(mcl_clock_now_ms(clock), start_ms + 60999);

    mcl_clock_freeze(clock, false);
    assert_false(mcl_clock_is_frozen(clock));
    assert_true(mcl_clock_now_ms(clock) >= start_ms + 60999);
    mcl_clock_destroy(clock);
}

static void options_cross_releases(void **state)
{
    (void)state;
    struct older {
        size_t size, a;
    } older = {sizeof older, 7};
    struct newer {
        size_t size, a, b;
    } newer = {0, 1, 2};

    assert_status(mcl_options_copy(&older, sizeof older, &newer, NULL), MCL_INVALID);
    older = (struct older){sizeof older, 7};
    assert_ok(mcl_options_copy(&newer, sizeof newer, &older, NULL));
    assert_true(newer.a == 7 && newer.b == 0);
    assert_ok(mcl_options_copy(&older, sizeof older, &newer, NULL));
    newer.b = 1;
    assert_status(mcl_options_copy(&older, sizeof older, &newer, NULL), MCL_UNSUPPORTED);
}

static void escaped_text_is_inert(void **state)
{
    (void)state;
    const struct {
        mcl_bytes raw;
        const char *shown;
    } cases[] = {
        {MCL_LITERAL("café 缓存 😀"), "café 缓存 😀"},
        {MCL_LITERAL("a\r\n\t\\\0"), "a\\r\\n\\t\\\\\\x00"},
        {MCL_LITERAL("\x1b[2J"), "\\x1b[2J"},
        {MCL_LITERAL("\xc2\x9b"), "\\xc2\\x9b"},
        {MCL_LITERAL("\xe2\x80\x8f"), "\\xe2\\x80\\x8f"},
        {MCL_LITERAL("\xc0\xaf"), "\\xc0\\xaf"},
        {MCL_LITERAL("\xed\xa0\x80"), "\\xed\\xa0\\x80"},
        {MCL_LITERAL("\xe7\xbc"), "\\xe7\\xbc"},
    };
    for (size_t i = 0; i < MCL_COUNT(cases); i++) {
        mcl_buffer out = {0};
        mcl_escape(&out, cases[i].raw);
        assert_bytes(mcl_buffer_bytes(&out), cases[i].shown);
        mcl_buffer_free(&out);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_buffer_is_a_queue),
        cmocka_unit_test(a_frozen_clock_moves_only_when_told),
        cmocka_unit_test(options_cross_releases),
        cmocka_unit_test(escaped_text_is_inert),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
