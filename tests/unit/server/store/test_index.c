/* What the index compares: tags, and then keys. */
#include "common/random.h"
#include "server/store/tags.h"
#include "tests/unit/server/store/rig.h"

static void tags_match_as_bytes_do(void **state)
{
    (void)state;
    static const uint8_t tricky[] = {0, 1, 0x7f, 0x80, 0x81, 0xfe, 0xff};
    mcl_random random = {1};
    for (int round = 0; round < 20000; round++) {
        uint8_t wanted = tricky[mcl_random_below(&random, MCL_COUNT(tricky))];
        uint64_t words[2] = {0};
        unsigned expected = 0;
        for (unsigned i = 0; i < 16; i++) {
            uint8_t tag = tricky[mcl_random_below(&random, MCL_COUNT(tricky))];
            words[i / 8] |= (uint64_t)tag << i % 8 * 8;
            expected |= (unsigned)(tag == wanted) << i;
        }
        assert_int_equal(mcl_tags_match(words[0], words[1], wanted), expected);
        assert_int_equal(mcl_tags_match_word(words[0], wanted), expected & 0xff);
    }
}

static bool hits(rig *r, const mcl_key *key)
{
    mcl_hit hit;
    bool found = mcl_store_get(r->worker, key, &(mcl_get){0}, &hit) == MCL_OK;
    if (found)
        mcl_hit_release(r->worker, &hit);
    return found;
}

static void keys_with_one_hash_are_told_apart_by_any_byte(void **state)
{
    (void)state;
    char name[MCL_KEY_MAX + 1];
    memset(name, 'k', sizeof name);
    rig r = rig_open(NULL, NULL);
    for (size_t size = 1; size <= MCL_KEY_MAX; size++) {
        mcl_key key = mcl_key_of((mcl_bytes){name, size});
        assert_ok(mcl_store_put(r.worker, &key, &(mcl_put){.command = MCL_COMMAND_SET},
                                MCL_LITERAL("k"), &(mcl_stored){0}));
        assert_true(hits(&r, &key));
        assert_false(hits(&r, &(mcl_key){{name, size + 1}, key.hash}));
        for (size_t at = 0; at < size; at++) {
            name[at] = 'j';
            assert_false(hits(&r, &key));
            name[at] = 'k';
        }
    }
    rig_close(&r);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(tags_match_as_bytes_do),
        cmocka_unit_test(keys_with_one_hash_are_told_apart_by_any_byte),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
