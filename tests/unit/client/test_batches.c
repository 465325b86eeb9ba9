/* The operations on many keys. */
#include <stdio.h>

#include "tests/unit/client/scene.h"

static void long_batches_have_a_result_for_each_key(void **state)
{
    enum {
        COUNT = 2500,
        BAD = 1500,
        DELETED = 100
    };
    static char names[COUNT][16];
    static mcl_bytes keys[COUNT];
    static mcl_key_value items[COUNT];
    static mcl_status results[COUNT];
    static mcl_value values[COUNT];
    for (uint32_t i = 0; i < COUNT; i++) {
        snprintf(names[i], sizeof names[i], i == BAD ? "bad %u" : "key:%u", i);
        keys[i] = mcl_text(names[i]);
        items[i] = (mcl_key_value){keys[i], keys[i], i};
    }
    mcl_client *client = scene_connect(*state, (mcl_client_options){0});
    mcl_error error;
    assert_status(mcl_client_set_many(client, items, COUNT, NULL, results, &error), MCL_BAD_KEY);
    assert_mentions(error, "space");
    assert_ok(mcl_client_delete_many(client, keys, DELETED, NULL, NULL, NULL));
    assert_status(mcl_client_gets_many(client, keys, COUNT, NULL, values, NULL), MCL_BAD_KEY);
    for (uint32_t i = 0; i < COUNT; i++) {
        assert_status(results[i], i == BAD ? MCL_BAD_KEY : MCL_OK);
        assert_status(values[i].status, i < DELETED ? MCL_MISS : results[i]);
        if (values[i].status == MCL_OK) {
            assert_string_equal(values[i].data, names[i]);
            assert_int_equal(values[i].flags, i);
        }
    }
    assert_ok(mcl_client_cas(client, keys[200], keys[0], &values[200].token, NULL, NULL));
    mcl_values_release(values, COUNT);

    const mcl_bytes repeated[] = {keys[300], keys[0], keys[300]};
    assert_ok(mcl_client_get_many(client, repeated, 3, NULL, values, NULL));
    assert_string_equal(values[0].data, values[2].data);
    mcl_values_release(values, 3);
    assert_ok(mcl_client_get_many(client, NULL, 0, NULL, NULL, NULL));
}

/* get_each. Key number n is "n", and its value is the first sizes[n] bytes of `text` from n on. */

enum {
    KEYS_MAX = 2500,
    LARGE_SIZE = 100000,
    ABSENT = -1
};

typedef struct shelf {
    mcl_client *client;
    size_t count, visited;
    char names[KEYS_MAX][8];
    mcl_bytes keys[KEYS_MAX];
    int sizes[KEYS_MAX];
    char text[KEYS_MAX + LARGE_SIZE];
    mcl_status failure; /* that every key is to get, if any */
} shelf;

static shelf *stock(mcl_client *client, size_t count, int (*size_of)(uint32_t number))
{
    static shelf all;
    all = (shelf){.client = client, .count = count};
    for (size_t i = 0; i < sizeof all.text; i++)
        all.text[i] = (char)('a' + i % 23);
    for (uint32_t i = 0; i < count; i++) {
        snprintf(all.names[i], sizeof all.names[i], "%u", i % KEYS_MAX);
        all.keys[i] = mcl_text(all.names[i]);
        all.sizes[i] = size_of(i);
        mcl_call_options call = {.size = sizeof call, .flags = i << 8};
        if (all.sizes[i] != ABSENT)
            assert_ok(mcl_client_set(client, all.keys[i],
                                     (mcl_bytes){all.text + i, (size_t)all.sizes[i]}, &call, NULL));
    }
    return &all;
}

static void check_visit(void *context, size_t index, const mcl_value *value)
{
    shelf *all = context;
    assert_int_equal(index, all->visited++);
    if (all->failure || all->sizes[index] == ABSENT) {
        assert_status(value->status, all->failure ? all->failure : MCL_MISS);
        assert_null(value->data);
        return;
    }
    assert_ok(value->status);
    assert_int_equal(value->flags, index << 8);
    assert_int_equal(value->size, all->sizes[index]);
    assert_memory_equal(value->data, all->text + index, value->size);
    assert_int_equal(value->data[value->size], '\0');
    assert_int_equal((uintptr_t)value->data % _Alignof(max_align_t), 0);
}

static void visit(shelf *all, size_t count, mcl_value_visitor *visitor)
{
    all->visited = 0;
    assert_status(mcl_client_get_each(all->client, all->keys, count, visitor, all, NULL, NULL),
                  all->failure);
    assert_int_equal(all->visited, count);
}

static int mixed_size(uint32_t number)
{
    return number % 10 == 3 ? ABSENT : number % 400 == 7 ? LARGE_SIZE : (int)(number % 600);
}

static int small_size(uint32_t number)
{
    return (int)number;
}

static void each_key_is_visited_once_and_in_order(void **state)
{
    const mcl_client_options cases[] = {
        {0},
        {.compression = MCL_COMPRESSION_GZIP},
        {.key_transformer = mcl_key_sha1},
    };
    for (size_t i = 0; i < MCL_COUNT(cases); i++) {
        shelf *all = stock(scene_restart(*state, cases[i]), KEYS_MAX, mixed_size);
        const size_t counts[] = {0, 1, 9, KEYS_MAX, 9}; /* the workspace grows, and is reused */
        for (size_t j = 0; j < MCL_COUNT(counts); j++)
            visit(all, counts[j], check_visit);
    }
}

/* With a new client, one key's workspace is no larger than it needs to be. */
static void a_value_may_just_fit_or_just_not(void **state)
{
    shelf *all = stock(scene_connect(*state, (mcl_client_options){0}), 1, small_size);
    for (all->sizes[0] = 230; all->sizes[0] < 270; all->sizes[0]++) {
        assert_ok(mcl_client_set(all->client, all->keys[0],
                                 (mcl_bytes){all->text, (size_t)all->sizes[0]}, NULL, NULL));
        visit(all, 1, check_visit);
    }
}

static void ignore_visit(void *context, size_t index, const mcl_value *value)
{
    (void)context, (void)index, (void)value;
}

static void use_the_client_then_check(void *context, size_t index, const mcl_value *value)
{
    shelf *all = context;
    assert_ok(mcl_client_get_each(all->client, all->keys + 5, 15, ignore_visit, NULL, NULL, NULL));
    check_visit(context, index, value);
}

static void a_visitor_may_use_the_client(void **state)
{
    mcl_client *client = scene_connect(*state, (mcl_client_options){.max_connections = 1});
    visit(stock(client, 20, small_size), 20, use_the_client_then_check);
}

static void values_from_a_reply_that_broke_off_are_not_shown(void **state)
{
    client_scene *scene = *state;
    mcl_client_options options = {.servers = scene->address[0]};
    shelf *all = stock(scene_connect(scene, options), 50, small_size);
    scene_add_fault(scene, 0, (mcl_fault){.kind = MCL_FAULT_CUT, .bytes = 500});
    all->failure = MCL_UNAVAILABLE;
    visit(all, 50, check_visit);
}

static void a_refused_call_still_visits_each_key(void **state)
{
    shelf *all = stock(scene_connect(*state, (mcl_client_options){0}), 3, small_size);
    mcl_error error;
    assert_status(mcl_client_get_each(all->client, all->keys, 3, NULL, NULL, NULL, &error),
                  MCL_INVALID);
    assert_mentions(error, "visitor");

    all->failure = MCL_INVALID;
    assert_status(mcl_client_get_each(all->client, NULL, 3, check_visit, all, NULL, &error),
                  MCL_INVALID);
    assert_mentions(error, "keys");
    assert_int_equal(all->visited, 3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scene_test(long_batches_have_a_result_for_each_key),
        scene_test(each_key_is_visited_once_and_in_order),
        scene_test(a_value_may_just_fit_or_just_not),
        scene_test(a_visitor_may_use_the_client),
        scene_test(values_from_a_reply_that_broke_off_are_not_shown),
        scene_test(a_refused_call_still_visits_each_key),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
