#include "common/protocol/meta.h"
#include "tests/unit/unit.h"

static void flags_keep_their_order_and_tokens(void **state)
{
    (void)state;
    mcl_meta_flags flags;
    assert_null(mcl_meta_parse_flags(MCL_LITERAL(" v T-1 N2  R3 F4 C5 E6 D7 J8 MA Oab k"), &flags));
    assert_string_equal(flags.order, "vTNRFCEDJMOk");
    assert_true(mcl_meta_has(&flags, 'v') && mcl_meta_has(&flags, 'C'));
    assert_false(mcl_meta_has(&flags, 'c') || mcl_meta_has(&flags, 'x'));
    assert_true(flags.ttl == -1 && flags.create_ttl == 2 && flags.recache_ttl == 3);
    assert_true(flags.client_flags == 4 && flags.compare_cas == 5 && flags.new_cas == 6);
    assert_true(flags.delta == 7 && flags.initial == 8 && flags.mode == 'A');
    assert_bytes(flags.opaque, "ab");
}

static void bad_flags_name_their_error(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"Y", "invalid flag"},
        {"1", "invalid flag"},
        {"Tx Y", "invalid flag"},
        {"v v", "duplicate flag"},
        {"\x80", "duplicate flag"},
        {"T", "bad token in command line format"},
        {"Fx", "bad command line format"},
        {"Dx Fx", "invalid numeric delta value"},
        {"Dx Jx", "invalid numeric initial value"},
        {"MAB", "incorrect length for M token"},
        {"b c f h k l q s t u v x I L O P C1 D1 E1 F1", "options flags too long"},
    };
    for (size_t i = 0; i < MCL_COUNT(cases); i++) {
        mcl_meta_flags flags;
        const char *error = mcl_meta_parse_flags(mcl_bytes_of(cases[i][0]), &flags);
        assert_non_null(error);
        assert_string_equal(error + strlen("CLIENT_ERROR "), cases[i][1]);
    }
}

static void reply_flags_are_written(void **state)
{
    (void)state;
    char room[MCL_META_REPLY_FLAGS_MAX];
    char *end = mcl_put_key_flag(mcl_put_number_flag(room, 'c', 12), MCL_LITERAL("k"), true);
    mcl_bytes text = {room, (size_t)(end - room)};
    assert_bytes(text, " c12 kaw== b");
}

static void base64_is_encoded_and_decoded(void **state)
{
    (void)state;
    static const struct {
        const char *text, *bytes;
        bool canonical;
    } cases[] = {
        {"aw==", "k", true},   {"a2U=", "ke", true},
        {"a2V5", "key", true}, {"+/+/", "\xfb\xff\xbf", true},
        {"a!w==", "k", false}, {"aw==a2V5", "k", false},
        {"aw=", "", false},    {"a===", "", false},
        {"!!!!", "", false},
    };
    for (size_t i = 0; i < MCL_COUNT(cases); i++) {
        char room[16];
        size_t size = mcl_base64_decode(mcl_bytes_of(cases[i].text), room);
        assert_bytes(((mcl_bytes){room, size}), cases[i].bytes);
        if (cases[i].canonical) {
            *mcl_put_base64(room, mcl_bytes_of(cases[i].bytes)) = '\0';
            assert_string_equal(room, cases[i].text);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(flags_keep_their_order_and_tokens),
        cmocka_unit_test(bad_flags_name_their_error),
        cmocka_unit_test(reply_flags_are_written),
        cmocka_unit_test(base64_is_encoded_and_decoded),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
