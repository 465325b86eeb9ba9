/* The prefix that is guessed for a key. */
#include "control/prefix.h"
#include "tests/unit/unit.h"

static void keys_of_real_frameworks_get_their_prefixes(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"cart:17", "cart"},
        {"cart:alice", "cart"},
        {"cart_17", "cart"},
        {"cart17", "cart"},
        {"cart", "cart"},
        {"user_profile_17", "user_profile"},
        {"user_17:profile", "user"},
        {"user:17:profile", "user"},
        {"user:alice:cart", "user"},
        {"demo:user:17", "demo:user"},
        {"blog:my-first-post-2024", "blog"},
        {"v2:user:17", "v2:user"},
        {"/api/items/7", "/api/items"},
        {"views/products/7-20240229/abc", "views/products"},
        {"memc.sess.key.0f3a", "memc.sess.key"},
        {"token:abcdefghijklmnopqrstuvwxyz:x", "token"},
        {":1:cart:17", "cart"},
        {":12:price", "price"},
        {":1:django.contrib.sessions.cached_dbx7k2", "django.contrib.sessions"},
        {":1:template.cache.sidebar.d41d8cd98f00", "template.cache.sidebar"},
        {"shop:1:cart:17", "shop:1:cart"},
        {"shop:1:17", "shop"},
        {"1234", ""},
        {"d41d8cd98f00b204e9800998ecf8427e", ""},
        {":1:", ""},
        {":::", ":::"},
    };
    for (size_t i = 0; i < MCL_COUNT(cases); i++) {
        control_prefix prefix = control_prefix_of(mcl_bytes_of(cases[i][0]));
        if (!mcl_bytes_is(prefix.name, cases[i][1]) || prefix.stem_size > prefix.name.size)
            fail_msg("%s has the prefix \"%.*s\"", cases[i][0], (int)prefix.name.size,
                     prefix.name.data);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(keys_of_real_frameworks_get_their_prefixes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
