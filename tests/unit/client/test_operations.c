/* Each operation, on a healthy cluster. */
#include <stdio.h>
#include <stdlib.h>

#include "tests/unit/client/scene.h"

#define CALL(...) (&(mcl_call_options){.size = sizeof(mcl_call_options), __VA_ARGS__})

enum {
    DAY_S = 24 * 60 * 60
};

static void stores_keep_their_conditions(void **state)
{
    mcl_client *client = scene_connect(*state, (mcl_client_options){0});
    mcl_bytes key = mcl_text("k");
    assert_status(mcl_client_replace(client, key, mcl_text("x"), NULL, NULL), MCL_NOT_STORED);
    assert_status(mcl_client_append(client, key, mcl_text("x"), NULL, NULL), MCL_NOT_STORED);
    assert_status(mcl_client_exists(client, key, NULL, NULL), MCL_MISS);
    assert_ok(mcl_client_add(client, key, mcl_text("a"), NULL, NULL));
    assert_status(mcl_client_add(client, key, mcl_text("x"), NULL, NULL), MCL_NOT_STORED);
    assert_ok(mcl_client_replace(client, key, mcl_text("b"), NULL, NULL));
    assert_ok(mcl_client_append(client, key, mcl_text(">"), NULL, NULL));
    assert_ok(mcl_client_prepend(client, key, mcl_text("<"), NULL, NULL));
    assert_get(client, "k", "<b>");
    assert_ok(mcl_client_exists(client, key, NULL, NULL));
    assert_ok(mcl_client_delete(client, key, NULL, NULL));
    assert_status(mcl_client_delete(client, key, NULL, NULL), MCL_MISS);
}

static void any_bytes_and_flags_come_back(void **state)
{
    static char large[900 * 1000];
    for (size_t i = 0; i < sizeof large; i++)
        large[i] = (char)(i * i >> 7);
    const mcl_bytes cases[] = {{NULL, 0}, MCL_LITERAL("\0\r\nEND\r\n"), {large, sizeof large}};
    mcl_client *client = scene_connect(*state, (mcl_client_options){0});
    for (size_t i = 0; i < MCL_COUNT(cases); i++) {
        mcl_value value;
        assert_ok(mcl_client_set(client, mcl_text("k"), cases[i], CALL(.flags = UINT32_MAX), NULL));
        assert_ok(mcl_client_get(client, mcl_text("k"), NULL, &value, NULL));
        assert_true(mcl_bytes_equal((mcl_bytes){value.data, value.size}, cases[i]));
        assert_int_equal(value.data[value.size], 0);
        assert_int_equal(value.flags, UINT32_MAX);
        mcl_value_release(&value);
        mcl_value_release(&value);
    }
}

static void too_large_is_not_an_outage(void **state)
{
    static char huge[3 << 20];
    mcl_bytes value = {huge, sizeof huge};
    mcl_client *client = scene_connect(*state, (mcl_client_options){0});
    assert_status(mcl_client_set(client, mcl_text("k"), value, NULL, NULL), MCL_TOO_LARGE);
    assert_int_equal(scene_status(*state, scene_home(*state, "k")).outages, 0);

    scene_key keys[] = {scene_key_on(*state, 0, "a"), scene_key_on(*state, 0, "b"),
                        scene_key_on(*state, 0, "c")};
    mcl_bytes names[3];
    for (int i = 0; i < 3; i++) {
        names[i] = mcl_text(keys[i].text);
        assert_ok(scene_set(client, keys[i].text, i == 1 ? "eleven long" : "short"));
    }
    client = scene_connect(*state, (mcl_client_options){.max_value_size = 10});
    assert_status(scene_set(client, "k", "eleven long"), MCL_TOO_LARGE);
    mcl_value values[3];
    assert_status(mcl_client_get_many(client, names, 3, NULL, values, NULL), MCL_TOO_LARGE);
    for (int i = 0; i < 3; i++)
        assert_status(values[i].status, i == 1 ? MCL_TOO_LARGE : MCL_OK);
    mcl_values_release(values, 3);
    assert_int_equal(scene_status(*state, 0).outages, 0);
}

static void cas_tells_a_miss_from_a_conflict(void **state)
{
    mcl_client *client = scene_connect(*state, (mcl_client_options){0});
    mcl_bytes key = mcl_text("k"), value = mcl_text("new");
    assert_ok(scene_set(client, "k", "old"));
    mcl_cas_token token = scene_token(client, "k");
    assert_ok(mcl_client_cas(client, key, value, &token, NULL, NULL));
    assert_status(mcl_client_cas(client, key, value, &token, NULL, NULL), MCL_CONFLICT);
    assert_ok(mcl_client_delete(client, key, NULL, NULL));
    assert_status(mcl_client_cas(client, key, value, &token, NULL, NULL), MCL_MISS);
    assert_status(mcl_client_cas(client, key, value, &(mcl_cas_token){0}, NULL, NULL), MCL_INVALID);
}

static void counters(void **state)
{
    mcl_client *client = scene_connect(*state, (mcl_client_options){0});
    mcl_bytes key = mcl_text("n");
    uint64_t count = 7;
    assert_status(mcl_client_incr(client, key, 1, NULL, &count, NULL), MCL_MISS);
    assert_ok(scene_set(client, "n", "0"));
    assert_ok(mcl_client_incr(client, key, UINT64_MAX, NULL, &count, NULL));
    assert_int_equal(count, UINT64_MAX);
    assert_ok(mcl_client_decr(client, key, UINT64_MAX - 5, NULL, &count, NULL));
    assert_int_equal(count, 5);
    assert_ok(scene_set(client, "n", "five"));
    assert_status(mcl_client_incr(client, key, 1, NULL, NULL, NULL), MCL_NOT_A_NUMBER);
    assert_int_equal(scene_info(*state, scene_home(*state, "n")).total_connections, 1);
}

static void expiry_is_a_duration_or_a_time(void **state)
{
    client_scene *scene = *state;
    mcl_client *client = scene_connect(scene, (mcl_client_options){0});
    mcl_bytes key = mcl_text("k"), value = mcl_text("v");
    const int64_t lives_s[] = {10, 30 * DAY_S, 30 * DAY_S + 1, 40 * DAY_S};
    for (size_t i = 0; i < 2 * MCL_COUNT(lives_s); i++) {
        int64_t life_s = lives_s[i / 2], now_s = mcl_clock_now_ms(scene->clock) / 1000;
        const mcl_call_options *call =
            i % 2 ? CALL(.ttl_s = life_s) : CALL(.expires_at = now_s + life_s);
        assert_ok(mcl_client_set(client, key, value, call, NULL));
        scene_advance(scene, (life_s - 1) * 1000);
        assert_get(client, "k", "v");
        scene_advance(scene, 1000);
        assert_get(client, "k", NULL);
    }
    const mcl_call_options *past[] = {CALL(.ttl_s = -1), CALL(.ttl_s = INT64_MIN),
                                      CALL(.expires_at = 60), CALL(.expires_at = 1000000000)};
    for (size_t i = 0; i < MCL_COUNT(past); i++) {
        assert_ok(mcl_client_set(client, key, value, past[i], NULL));
        assert_get(client, "k", NULL);
    }
    const mcl_call_options *bad[] = {CALL(.ttl_s = INT64_MAX), CALL(.ttl_s = INT32_MAX),
                                     CALL(.expires_at = INT32_MAX + 1LL),
                                     CALL(.ttl_s = 1, .expires_at = 1), &(mcl_call_options){0}};
    for (size_t i = 0; i < MCL_COUNT(bad); i++)
        assert_status(mcl_client_set(client, key, value, bad[i], NULL), MCL_INVALID);
}

static void touching_changes_the_expiry(void **state)
{
    mcl_client *client = scene_connect(*state, (mcl_client_options){0});
    assert_status(mcl_client_touch(client, mcl_text("a"), NULL, NULL), MCL_MISS);
    assert_ok(scene_set(client, "a", "1"));
    assert_ok(scene_set(client, "b", "2"));
    mcl_value value;
    assert_ok(mcl_client_touch(client, mcl_text("a"), CALL(.ttl_s = 5), NULL));
    assert_ok(mcl_client_get_and_touch(client, mcl_text("b"), CALL(.ttl_s = 9), &value, NULL));
    assert_string_equal(value.data, "2");
    mcl_value_release(&value);
    scene_advance(*state, 5000);
    assert_get(client, "a", NULL);
    assert_get(client, "b", "2");
    scene_advance(*state, 4000);
    assert_get(client, "b", NULL);
}

static void a_bad_key_sends_nothing(void **state)
{
    char long_key[MCL_KEY_MAX + 2] = {0};
    memset(long_key, 'k', MCL_KEY_MAX + 1);
    const char *keys[] = {"", "a b", "a\r\nflush_all", "a\x7f", long_key, NULL};
    mcl_client *client = scene_connect(*state, (mcl_client_options){0});
    for (size_t i = 0; i < MCL_COUNT(keys); i++)
        assert_status(scene_set(client, keys[i], "v"), MCL_BAD_KEY);
    for (uint32_t node = 0; node < 3; node++)
        assert_int_equal(scene_info(*state, node).total_connections, 0);
    assert_ok(scene_set(client, long_key + 1, "v"));
}

static void every_byte_is_judged_alike_anywhere_in_a_key(void **state)
{
    (void)state;
    const char fillers[] = "!~\x80\xff";
    char key[19];
    for (const char *filler = fillers; *filler; filler++) {
        for (size_t i = 0; i < 256 * sizeof key; i++) {
            unsigned char byte = (unsigned char)(i % 256);
            memset(key, *filler, sizeof key);
            key[i / 256] = (char)byte;
            assert_status(mcl_key_check((mcl_bytes){key, sizeof key}, NULL),
                          byte <= ' ' || byte == 127 ? MCL_BAD_KEY : MCL_OK);
        }
    }
}

static void a_call_can_choose_its_node(void **state)
{
    client_scene *scene = *state;
    mcl_client *client = scene_connect(scene, (mcl_client_options){.placement = "modulo-native"});
    for (uint32_t node = 0; node < 3; node++) {
        scene_key anchor = scene_key_on(scene, node, "user");
        assert_ok(mcl_client_set(client, mcl_text("routed"), mcl_text("v"),
                                 CALL(.routing_key = mcl_text(anchor.text)), NULL));
        assert_ok(mcl_client_set(client, mcl_text("hashed"), mcl_text("v"),
                                 CALL(.has_hash_code = true, .hash_code = node), NULL));
        assert_int_equal(scene_holders(scene, "routed"), (2u << node) - 1);
        assert_int_equal(scene_holders(scene, "hashed"), (2u << node) - 1);
    }
}

static void a_routing_key_is_placed_as_that_key_would_be(void **state)
{
    const char *placements[] = {"rendezvous", "enyim"};
    for (size_t i = 0; i < MCL_COUNT(placements); i++) {
        mcl_client *client =
            scene_connect(*state, (mcl_client_options){.placement = placements[i],
                                                       .key_transformer = mcl_key_sha1});
        for (char anchor[] = "user a"; anchor[5] <= 'z'; anchor[5]++) {
            mcl_location routed, direct;
            assert_ok(mcl_client_where(client, mcl_text("k"), CALL(.routing_key = mcl_text(anchor)),
                                       &routed, NULL));
            assert_ok(mcl_client_where(client, mcl_text(anchor), NULL, &direct, NULL));
            assert_string_equal(routed.address, direct.address);
        }
        assert_ok(scene_set(client, "key_1", "v"));
        assert_true(scene_holders(*state, "1lwuJcFOVTxMMlmQgoQUa0YHP8A="));
    }
}

static void large_values_are_compressed(void **state)
{
    static char text[20000];
    memset(text, 'x', sizeof text - 1);
    mcl_client *client =
        scene_connect(*state, (mcl_client_options){.compression = MCL_COMPRESSION_GZIP});
    assert_ok(scene_set(client, "k", text));
    assert_get(client, "k", text);

    mcl_value value;
    client = scene_connect(*state, (mcl_client_options){0});
    assert_ok(mcl_client_get(client, mcl_text("k"), NULL, &value, NULL));
    assert_true(value.size < 1000 && value.flags == MCL_FLAGS_GZIP);
    mcl_value_release(&value);
    assert_ok(mcl_client_set(client, mcl_text("bad"), mcl_text("x"), CALL(.flags = MCL_FLAGS_GZIP),
                             NULL));

    client = scene_connect(
        *state, (mcl_client_options){.compression = MCL_COMPRESSION_GZIP, .max_value_size = 1000});
    assert_status(mcl_client_get(client, mcl_text("k"), NULL, &value, NULL), MCL_TOO_LARGE);
    assert_status(mcl_client_get(client, mcl_text("bad"), NULL, &value, NULL), MCL_CORRUPT);
    assert_null(value.data);
}

static void typed_values(void **state)
{
    mcl_client *client = scene_connect(*state, (mcl_client_options){0});
    mcl_bytes key = mcl_text("n");
    int64_t number = 41;
    char *text = NULL;
    assert_ok(mcl_client_set_as(client, key, mcl_transcoder_integer(), &number, NULL, NULL));
    assert_ok(mcl_client_incr(client, key, 1, NULL, NULL, NULL));
    assert_ok(mcl_client_get_as(client, key, mcl_transcoder_integer(), &number, NULL, NULL));
    assert_int_equal(number, 42);
    assert_status(mcl_client_get_as(client, key, mcl_transcoder_text(), &text, NULL, NULL),
                  MCL_CORRUPT);
}

typedef struct rival {
    mcl_client *client;
    int interruptions, calls;
} rival;

static mcl_status shout(void *context, const mcl_value *current, mcl_encoded *next,
                        mcl_error *error)
{
    (void)error;
    rival *other = context;
    if (other->calls++ < other->interruptions)
        assert_ok(scene_set(other->client, "k", "rival"));
    char *text = NULL;
    assert_true(asprintf(&text, "%s!", current->data ? current->data : "") > 0);
    *next = (mcl_encoded){mcl_text(text), 0, text};
    return MCL_OK;
}

static void update_retries_until_nobody_interferes(void **state)
{
    mcl_client *client = scene_connect(*state, (mcl_client_options){0});
    rival other = {client, .interruptions = 2};
    assert_ok(mcl_client_update(client, mcl_text("k"), shout, &other, 0, NULL, NULL));
    assert_int_equal(other.calls, 3);
    assert_get(client, "k", "rival!");
    other = (rival){client, .interruptions = 99};
    assert_status(mcl_client_update(client, mcl_text("k"), shout, &other, 5, NULL, NULL),
                  MCL_CONFLICT);
    assert_int_equal(other.calls, 5);
}

static void count_items(void *context, mcl_bytes name, mcl_bytes figure)
{
    if (mcl_bytes_is(name, "curr_items"))
        *(int *)context = figure.data[0] - '0';
}

static void commands_for_one_node(void **state)
{
    client_scene *scene = *state;
    mcl_client *client = scene_connect(scene, (mcl_client_options){0});
    const char *cases[][2] = {
        {"set a 0 0 1\r\nx", "STORED\r\n"}, {"get a b\r\n", "VALUE a 0 1\r\nx\r\nEND\r\n"},
        {"mg a v", "VA 1\r\nx\r\n"},        {"stats reset", "RESET\r\n"},
        {"nonsense", "ERROR\r\n"},
    };
    mcl_value reply;
    for (size_t i = 0; i < MCL_COUNT(cases); i++) {
        assert_ok(mcl_client_raw(client, "n1", mcl_text(cases[i][0]), &reply, NULL));
        assert_string_equal(reply.data, cases[i][1]);
        mcl_value_release(&reply);
    }
    assert_ok(mcl_client_version(client, scene->address[2], &reply, NULL));
    assert_non_null(strstr(reply.data, "mclab"));
    mcl_value_release(&reply);
    assert_status(mcl_client_version(client, "n9", &reply, NULL), MCL_INVALID);

    int items = -1;
    assert_ok(mcl_client_stats(client, "n1", NULL, count_items, &items, NULL));
    assert_int_equal(items, 1);
    assert_status(mcl_client_stats(client, "n1", "nonsense", count_items, &items, NULL),
                  MCL_UNSUPPORTED);
    assert_status(mcl_client_stats(client, "n1", "\r\nflush_all", count_items, &items, NULL),
                  MCL_INVALID);

    assert_ok(mcl_client_flush(client, "n0", NULL));
    assert_int_equal(scene_holders(scene, "a"), 1 << 1);
    scene_act(scene, 0, MCL_ACTION_PARTITION);
    assert_status(mcl_client_flush(client, NULL, NULL), MCL_UNAVAILABLE);
    assert_int_equal(scene_holders(scene, "a"), 0);
}

static void namespaces_choose_the_pool(void **state)
{
    client_scene *scene = *state;
    mcl_client_options pools[] = {
        scene_options(scene, (mcl_client_options){.name = "sns",
                                                  .servers = scene->address[0],
                                                  .namespaces = "Sns.*, cart:"}),
        scene_options(scene, (mcl_client_options){.name = "logs",
                                                  .servers = scene->address[1],
                                                  .namespaces = "Sns.UserLogs.*"}),
        scene_options(scene, (mcl_client_options){.servers = scene->address[2]}),
    };
    const mcl_client_options *all[] = {&pools[0], &pools[1], &pools[2]};
    assert_ok(mcl_client_create_pools(all, 3, &scene->client, NULL));
    assert_int_equal(scene_where(scene, "Sns.User.1"), 0);
    assert_int_equal(scene_where(scene, "cart:1"), 0);
    assert_int_equal(scene_where(scene, "Sns.UserLogs.1"), 1);
    assert_int_equal(scene_where(scene, "Sns"), 2);
    assert_ok(
        mcl_client_set(scene->client, mcl_text("k"), mcl_text("v"), CALL(.pool = "logs"), NULL));
    assert_int_equal(scene_holders(scene, "k"), 1 << 1);
    assert_status(mcl_client_exists(scene->client, mcl_text("k"), CALL(.pool = "no"), NULL),
                  MCL_INVALID);

    scene_act(scene, 1, MCL_ACTION_PARTITION);
    const mcl_bytes keys[] = {mcl_text("Sns.1"), mcl_text("Sns.UserLogs.1"), mcl_text("other")};
    mcl_status results[3];
    assert_status(mcl_client_delete_many(scene->client, keys, 3, NULL, results, NULL),
                  MCL_UNAVAILABLE);
    for (int i = 0; i < 3; i++)
        assert_status(results[i], i == 1 ? MCL_UNAVAILABLE : MCL_MISS);

    mcl_client_destroy(scene->client);
    assert_ok(mcl_client_create_pools(all, 2, &scene->client, NULL));
    assert_status(scene_set(scene->client, "other", "v"), MCL_BAD_KEY);
}

static void mistakes_in_options_are_named(void **state)
{
    (void)state;
    const struct {
        mcl_client_options options;
        const char *words;
    } cases[] = {
        {{.servers = NULL}, "servers"},
        {{.servers = "a:99999"}, "99999"},
        {{.servers = "a", .placement = "random"}, "random"},
        {{.servers = "a", .failback = 9}, "failback"},
        {{.servers = "a", .min_connections = 3, .max_connections = 2}, "min_connections"},
        {{.servers = "a", .retry_min_ms = 3, .retry_max_ms = 2}, "retry_min_ms"},
        {{.servers = "a", .namespaces = "a*b"}, "a*b"},
        {{.servers = "a", .namespaces = "x* x"}, "twice"},
    };
    for (size_t i = 0; i < MCL_COUNT(cases); i++) {
        mcl_client_options options = cases[i].options;
        options.size = sizeof options;
        mcl_client *client;
        mcl_error error;
        assert_status(mcl_client_create(&options, &client, &error), MCL_INVALID);
        assert_null(client);
        assert_mentions(error, cases[i].words);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scene_test(stores_keep_their_conditions),
        scene_test(any_bytes_and_flags_come_back),
        scene_test(too_large_is_not_an_outage),
        scene_test(cas_tells_a_miss_from_a_conflict),
        scene_test(counters),
        scene_test(expiry_is_a_duration_or_a_time),
        scene_test(touching_changes_the_expiry),
        scene_test(a_bad_key_sends_nothing),
        cmocka_unit_test(every_byte_is_judged_alike_anywhere_in_a_key),
        scene_test(a_call_can_choose_its_node),
        scene_test(a_routing_key_is_placed_as_that_key_would_be),
        scene_test(large_values_are_compressed),
        scene_test(typed_values),
        scene_test(update_retries_until_nobody_interferes),
        scene_test(commands_for_one_node),
        scene_test(namespaces_choose_the_pool),
        scene_test(mistakes_in_options_are_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
