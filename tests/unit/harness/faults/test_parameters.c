/* Faults as text, and key patterns. */
#include <fnmatch.h>
#include <math.h>

#include "harness/faults/fault.h"
#include "tests/unit/unit.h"

static void values_are_read_and_written_back(void **state)
{
    (void)state;
    static const struct {
        mcl_fault_kind kind;
        const char *name, *value, *written;
    } cases[] = {
        {MCL_FAULT_LATENCY, "delay-ms", "250", "250"},
        {MCL_FAULT_LATENCY, "direction", "both", "both"},
        {MCL_FAULT_LATENCY, "direction", "replies", ""},
        {MCL_FAULT_BANDWIDTH, "bytes_per_s", "4294967295", "4294967295"},
        {MCL_FAULT_MISS, "command", "flush_all", "flush_all"},
        {MCL_FAULT_MISS, "key", "user:*", "user:*"},
        {MCL_FAULT_MISS, "source", "[::1]:80", "[::1]:80"},
        {MCL_FAULT_MISS, "probability", "0.1", "0.1"},
        {MCL_FAULT_MISS, "probability", ".30", "0.3"},
        {MCL_FAULT_MISS, "probability", "0.29999999999999999", "0.3"},
        {MCL_FAULT_MISS, "probability", "1e-05", "0.00001"},
        {MCL_FAULT_MISS, "probability", "1.0", "1"},
    };
    for (size_t i = 0; i < MCL_COUNT(cases); i++) {
        mcl_fault fault = {.size = sizeof fault, .kind = cases[i].kind};
        char value[MCL_FAULT_VALUE_MAX];
        assert_ok(mcl_fault_set(&fault, cases[i].name, cases[i].value, NULL));
        assert_int_equal(mcl_fault_get(&fault, cases[i].name, value), cases[i].written[0] != 0);
        assert_string_equal(value, cases[i].written);
    }
}

static void bad_values_are_named_and_change_nothing(void **state)
{
    (void)state;
    static const struct {
        mcl_fault_kind kind;
        const char *name, *value, *message;
    } cases[] = {
        {MCL_FAULT_CUT, "key", "k", "bad parameter \"key\": cut takes bytes, direction, pid"},
        {MCL_FAULT_CUT, "\x1b[2J", "1", "bad parameter \"\\x1b[2J\""},
        {MCL_FAULT_CUT, "bytes", "-1", "bad bytes \"-1\": give a whole number from 0 to"},
        {MCL_FAULT_CUT, "bytes", "", "bad bytes"},
        {MCL_FAULT_CUT, "bytes", "99999999999999999999999", "bad bytes"},
        {MCL_FAULT_CUT, "count", "0", "bad count \"0\": give a whole number from 1 to"},
        {MCL_FAULT_CUT, "direction", "up", "choose from replies, requests, both"},
        {MCL_FAULT_CUT, "probability", "0", "above 0 and up to 1"},
        {MCL_FAULT_CUT, "probability", "50%", "above 0 and up to 1"},
        {MCL_FAULT_CUT, "probability", "nan", "above 0 and up to 1"},
        {MCL_FAULT_CUT, "source", "example.org", "give a numeric address"},
        {MCL_FAULT_ERROR, "message", "a\r\nSTORED", "without control characters"},
        {MCL_FAULT_ERROR, "command", "gets", "choose from get, touch, set"},
    };
    for (size_t i = 0; i < MCL_COUNT(cases); i++) {
        mcl_fault fault = {.size = sizeof fault, .kind = cases[i].kind};
        mcl_error error;
        assert_status(mcl_fault_set(&fault, cases[i].name, cases[i].value, &error), MCL_INVALID);
        assert_mentions(error, cases[i].message);
        char description[MCL_FAULT_DESCRIPTION_MAX];
        mcl_fault_describe(&fault, description);
        assert_string_equal(description, mcl_fault_kind_name(cases[i].kind));
    }
}

static void structs_are_checked_too(void **state)
{
    (void)state;
    mcl_fault cases[] = {
        {.kind = 0},
        {.kind = 99},
        {.kind = MCL_FAULT_LATENCY},
        {.kind = MCL_FAULT_BANDWIDTH},
        {.kind = MCL_FAULT_MISS, .delay_ms = 5},
        {.kind = MCL_FAULT_MISS, .command = 99},
        {.kind = MCL_FAULT_MISS, .probability = NAN},
        {.kind = MCL_FAULT_RESET, .delay_ms = UINT32_MAX},
        {.kind = MCL_FAULT_ERROR},
    };
    mcl_fault *unterminated = &cases[MCL_COUNT(cases) - 1], copy;
    memset(unterminated->message, 'x', sizeof unterminated->message);
    for (size_t i = 0; i < MCL_COUNT(cases); i++) {
        cases[i].size = sizeof cases[i];
        assert_status(mcl_fault_copy(&copy, &cases[i], NULL), MCL_INVALID);
    }
    assert_status(mcl_fault_copy(&copy, NULL, NULL), MCL_INVALID);
}

static void every_name_reads_back(void **state)
{
    (void)state;
    mcl_fault_kind kind = 1, read_kind;
    for (; mcl_fault_kind_name(kind); kind++) {
        assert_ok(mcl_fault_kind_parse(mcl_fault_kind_name(kind), &read_kind, NULL));
        assert_int_equal(read_kind, kind);
        assert_non_null(mcl_fault_kind_summary(kind));
    }
    assert_int_equal(kind - 1, MCL_FAULT_REFUSED_LOGIN);
    mcl_action action = 1, read_action;
    for (; mcl_action_name(action); action++) {
        assert_ok(mcl_action_parse(mcl_action_name(action), &read_action, NULL));
        assert_int_equal(read_action, action);
    }
    assert_int_equal(action - 1, MCL_ACTION_REJECT);
    assert_ok(mcl_fault_kind_parse("slow_close", &read_kind, NULL));
    assert_status(mcl_action_parse("explode", &read_action, NULL), MCL_INVALID);
}

static void random_text(mcl_random *random, const char *alphabet, char *text)
{
    uint32_t size = mcl_random_below(random, 7);
    for (uint32_t i = 0; i < size; i++)
        text[i] = alphabet[mcl_random_below(random, (uint32_t)strlen(alphabet))];
    text[size] = '\0';
}

static void patterns_agree_with_fnmatch(void **state)
{
    (void)state;
    mcl_random random = {1};
    for (int i = 0; i < 200000; i++) {
        char pattern[8], key[8];
        random_text(&random, "aab**?\\", pattern);
        random_text(&random, "aaabb*?\\", key);
        if (pattern[0] && pattern[strlen(pattern) - 1] == '\\')
            continue; /* fnmatch() calls that an error, and we take it as a backslash */
        if (mcl_pattern_matches(pattern, mcl_bytes_of(key)) != !fnmatch(pattern, key, 0))
            fail_msg("pattern %s, key %s", pattern, key);
    }
    assert_true(mcl_pattern_matches("a?b*", MCL_LITERAL("a\0b\0")));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(values_are_read_and_written_back),
        cmocka_unit_test(bad_values_are_named_and_change_nothing),
        cmocka_unit_test(structs_are_checked_too),
        cmocka_unit_test(every_name_reads_back),
        cmocka_unit_test(patterns_agree_with_fnmatch),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
