#include <mclab/key.h>

#include "tests/unit/client/vectors.h"
#include "tests/unit/unit.h"

static void assert_becomes(const char *transformer_name, mcl_bytes key, const char *expected)
{
    mcl_key_transformer *transformer;
    mcl_wire_key sent;
    assert_ok(mcl_key_transformer_find(transformer_name, &transformer, NULL));
    mcl_status status = mcl_key_prepare(transformer, NULL, key, &sent, NULL);
    if (strlen(expected) > MCL_KEY_MAX) {
        assert_status(status, MCL_BAD_KEY);
    } else {
        assert_ok(status);
        assert_bytes(((mcl_bytes){sent.data, sent.size}), expected);
    }
}

static void check_row(char **row)
{
    assert_becomes("SHA-1", mcl_bytes_of(row[0]), row[1]);
    assert_becomes("Base64", mcl_bytes_of(row[0]), row[2]);
#ifdef MCL_HAVE_RHASH
    assert_becomes("tiger", mcl_bytes_of(row[0]), row[3]);
#else
    mcl_key_transformer *found;
    assert_status(mcl_key_transformer_find("tiger", &found, NULL), MCL_UNSUPPORTED);
#endif
}

static void transformers_match_the_originals(void **state)
{
    (void)state;
    assert_int_equal(unit_each_vector("transformers.tsv", 4, check_row), 13);
    assert_becomes("url", MCL_LITERAL("aZ9.-*_ ~+/\0é"), "aZ9.-*_+%7E%2B%2F%00%C3%A9");
    assert_becomes("none", MCL_LITERAL("é"), "é");
}

static void each_transformer_has_a_longest_key(void **state)
{
    (void)state;
    static const struct {
        mcl_key_transformer *transformer;
        char byte;
        size_t longest;
    } cases[] = {{NULL, 'k', 250},
                 {mcl_key_url, 'k', 250},
                 {mcl_key_url, '/', 83},
                 {mcl_key_base64, 0, 186}};
    for (size_t i = 0; i < MCL_COUNT(cases); i++) {
        char text[256];
        mcl_wire_key sent;
        mcl_bytes key = {memset(text, cases[i].byte, sizeof text), cases[i].longest};
        assert_ok(mcl_key_prepare(cases[i].transformer, NULL, key, &sent, NULL));
        key.size++;
        assert_status(mcl_key_prepare(cases[i].transformer, NULL, key, &sent, NULL), MCL_BAD_KEY);
    }
}

static void keys_that_are_not_utf8_do_not_share_a_digest(void **state)
{
    (void)state;
    const mcl_bytes keys[] = {MCL_LITERAL("\xe9"), MCL_LITERAL("\xe8"), MCL_LITERAL("é"),
                              MCL_LITERAL("\xef\xbf\xbd")};
    mcl_wire_key sent[MCL_COUNT(keys)];
    for (size_t i = 0; i < MCL_COUNT(keys); i++) {
        assert_ok(mcl_key_sha1(NULL, keys[i], &sent[i], NULL));
        for (size_t earlier = 0; earlier < i; earlier++)
            assert_memory_not_equal(sent[i].data, sent[earlier].data, sent[i].size);
    }
}

static void a_bad_key_is_refused_with_its_cause(void **state)
{
    (void)state;
    const struct {
        mcl_bytes key;
        const char *message;
    } cases[] = {
        {{0}, "the key is empty"},
        {MCL_LITERAL("a b"), "the key has a space at offset 1"},
        {MCL_LITERAL("k\r\nflush_all"), "the key has the control byte 0x0d at offset 1"},
        {MCL_LITERAL("\0"), "the key has the control byte 0x00 at offset 0"},
        {MCL_LITERAL("ab\x7f"), "the key has the control byte 0x7f at offset 2"},
    };
    for (size_t i = 0; i < MCL_COUNT(cases); i++) {
        mcl_error error;
        assert_status(mcl_key_check(cases[i].key, &error), MCL_BAD_KEY);
        assert_string_equal(error.message, cases[i].message);
    }
}

static mcl_status replace_with(void *context, mcl_bytes key, mcl_wire_key *out, mcl_error *error)
{
    (void)key, (void)error;
    *out = *(mcl_wire_key *)context;
    return out->size ? MCL_OK : MCL_UNSUPPORTED;
}

static void a_callers_transformer_is_not_trusted(void **state)
{
    (void)state;
    mcl_wire_key sent, good = {2, "ok"}, spaced = {3, "a b"}, huge = {9999, "a"}, refusal = {0};
    mcl_bytes key = MCL_LITERAL("any key");
    mcl_error error;
    assert_ok(mcl_key_prepare(replace_with, &good, key, &sent, NULL));
    assert_status(mcl_key_prepare(replace_with, &good, (mcl_bytes){0}, &sent, NULL), MCL_BAD_KEY);
    assert_status(mcl_key_prepare(replace_with, &spaced, key, &sent, NULL), MCL_BAD_KEY);
    assert_status(mcl_key_prepare(replace_with, &huge, key, &sent, NULL), MCL_BAD_KEY);
    assert_status(mcl_key_prepare(replace_with, &refusal, key, &sent, &error), MCL_UNSUPPORTED);
    assert_string_equal(error.message, "the key transformer refused the key");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(transformers_match_the_originals),
        cmocka_unit_test(each_transformer_has_a_longest_key),
        cmocka_unit_test(keys_that_are_not_utf8_do_not_share_a_digest),
        cmocka_unit_test(a_bad_key_is_refused_with_its_cause),
        cmocka_unit_test(a_callers_transformer_is_not_trusted),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
