/* Classes, pages, pins and page moves. */
#include "tests/unit/server/store/rig.h"

static void items_land_in_memcacheds_classes(void **state)
{
    (void)state;
    static const struct {
        size_t value_size;
        uint32_t flags, slab_class;
        bool chunked;
    } cases[] = {
        {0, 0, 1, false},      {36, 0, 1, false},     {37, 0, 2, false},
        {32, 1, 1, false},     {33, 1, 2, false},     {524228, 0, 39, false},
        {524229, 0, 39, true}, {524239, 0, 39, true}, {1048516, 0, 39, true},
    };
    rig r = rig_open(NULL, NULL);
    mcl_buffer sent = {0}, read = {0};
    for (size_t i = 0; i < MCL_COUNT(cases); i++) {
        mcl_bytes value = rig_pattern(&sent, i, cases[i].value_size);
        assert_ok(rig_put(&r, "k", (mcl_put){.flags = cases[i].flags}, value));
        assert_int_equal(rig_peek(&r, "k").slab_class, cases[i].slab_class);
        assert_int_equal(rig_peek(&r, "k").chunked, cases[i].chunked);
        mcl_hit hit;
        mcl_buffer_clear(&read);
        assert_ok(rig_get(r.worker, "k", &read, &hit));
        assert_true(mcl_bytes_equal(mcl_buffer_bytes(&read), value));
    }
    assert_status(rig_put(&r, "k", (mcl_put){0}, rig_pattern(&sent, 0, 1048517)), MCL_TOO_LARGE);
    mcl_buffer_free(&sent);
    mcl_buffer_free(&read);
    rig_close(&r);
}

static void a_freed_chunk_is_the_next_one_used(void **state)
{
    (void)state;
    rig r = rig_open(NULL, NULL);
    rig_fill(&r, "k", 0, 10, 10);
    uint32_t chunk = rig_peek(&r, "k4").chunk;
    mcl_key key = mcl_key_of(MCL_LITERAL("k4"));
    assert_ok(mcl_store_delete(r.worker, &key, &(mcl_delete){0}));
    rig_fill(&r, "new", 0, 1, 10);
    assert_int_equal(rig_peek(&r, "new0").chunk, chunk);
    rig_close(&r);
}

static void the_index_grows_and_loses_nothing(void **state)
{
    (void)state;
    rig r = rig_open(NULL, NULL);
    uint64_t small = rig_stats(&r).hash_bytes;
    rig_fill(&r, "k", 0, 200000, 1);
    assert_true(rig_stats(&r).hash_bytes > 100 * small);
    assert_int_equal(rig_read(&r, "k", 0, 400000), 200000);
    rig_close(&r);
}

static void a_pinned_value_outlives_its_item(void **state)
{
    (void)state;
    rig r = rig_open_mb(2);
    assert_ok(rig_put(&r, "k", (mcl_put){0}, MCL_LITERAL("11111")));
    mcl_key key = mcl_key_of(MCL_LITERAL("k"));
    mcl_hit hit;
    assert_ok(mcl_store_get(r.worker, &key, &(mcl_get){0}, &hit));
    mcl_item *item = hit.item;
    assert_true(mcl_hit_pin(&hit));
    mcl_hit_release(r.worker, &hit);

    mcl_counted counted;
    assert_ok(mcl_store_count(r.worker, &key, &(mcl_count){.delta = 1}, &counted));
    rig_fill(&r, "other", 0, 50000, 5);
    assert_int_equal(mcl_store_move_page(r.store, r.now, 1, 2), MCL_MOVE_OK); /* the other page */
    assert_bytes(hit.value, "11111");
    assert_int_equal(rig_class(&r, 1).used_chunks, rig_class(&r, 1).items + 1);
    mcl_store_unpin(r.worker, item);
    assert_int_equal(rig_class(&r, 1).used_chunks, rig_class(&r, 1).items);
    rig_close(&r);
}

static void a_moved_pages_items_are_rescued_while_there_is_room(void **state)
{
    (void)state;
    rig r = rig_open(NULL, NULL);
    uint32_t per_page = rig_class(&r, 1).chunks_per_page;
    rig_fill(&r, "k", 0, 2 * per_page + 100, 10);
    for (uint32_t i = 0; i < 60; i++) {
        char name[] = {'k', (char)('1' + i / 10), (char)('0' + i % 10), 0};
        assert_true(mcl_store_evict(r.store, r.now, mcl_bytes_of(name)));
    }
    assert_int_equal(mcl_store_move_page(r.store, r.now, 1, 5), MCL_MOVE_OK);
    assert_int_equal(rig_stats(&r).slab_reassign_rescues, 60);
    assert_int_equal(rig_stats(&r).slab_reassign_evictions_nomem, 40);
    assert_int_equal(rig_read(&r, "k", 0, 3 * per_page), 2 * per_page);
    assert_int_equal(rig_class(&r, 5).pages, 1);

    assert_int_equal(mcl_store_move_page(r.store, r.now, 5, 1), MCL_MOVE_NO_SPARE);
    assert_int_equal(mcl_store_move_page(r.store, r.now, 1, 1), MCL_MOVE_SAME_CLASS);
    assert_int_equal(mcl_store_move_page(r.store, r.now, 1, 40), MCL_MOVE_BAD_CLASS);
    rig_close(&r);
}

static uint32_t pages_after_a_change_of_size(uint32_t automove)
{
    mcl_store_tuning tuning = mcl_store_default_tuning();
    tuning.memory_mb = 8;
    tuning.automove = automove;
    rig r = rig_open(NULL, &tuning);
    rig_fill(&r, "small", 0, 10000, 1000);
    for (uint32_t second = 0; second < 40; second++) {
        rig_advance(&r, 1);
        rig_fill(&r, "large", second * 200, (second + 1) * 200, 10000);
    }
    uint32_t pages = rig_class(&r, rig_peek(&r, "large7999").slab_class).pages;
    rig_close(&r);
    return pages;
}

static void automove_feeds_a_starved_class(void **state)
{
    (void)state;
    assert_int_equal(pages_after_a_change_of_size(0), 1);
    assert_int_equal(pages_after_a_change_of_size(1), 7);
    assert_int_equal(pages_after_a_change_of_size(2), 8);
}

static void unused_pages_return_to_the_pool_and_obey_a_lower_limit(void **state)
{
    (void)state;
    rig r = rig_open_mb(8);
    rig_fill(&r, "k", 0, 10000, 1000);
    mcl_store_flush(r.worker, 0);
    rig_advance(&r, 60); /* the crawler frees the items, */
    rig_advance(&r, 1);  /* and the mover their pages */
    assert_int_equal(rig_stats(&r).curr_items, 0);
    assert_int_equal(rig_stats(&r).slab_global_page_pool, 6);

    mcl_store_tuning tuning = mcl_store_get_tuning(r.store);
    tuning.memory_mb = 4;
    mcl_store_set_tuning(r.store, &tuning);
    assert_int_equal(rig_stats(&r).total_malloced, 4 * MCL_PAGE_SIZE);
    tuning.memory_mb = 9;
    mcl_store_set_tuning(r.store, &tuning);
    rig_fill(&r, "k", 0, 10000, 1000);
    assert_int_equal(rig_stats(&r).total_malloced, 9 * MCL_PAGE_SIZE);
    rig_close(&r);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(items_land_in_memcacheds_classes),
        cmocka_unit_test(a_freed_chunk_is_the_next_one_used),
        cmocka_unit_test(the_index_grows_and_loses_nothing),
        cmocka_unit_test(a_pinned_value_outlives_its_item),
        cmocka_unit_test(a_moved_pages_items_are_rescued_while_there_is_room),
        cmocka_unit_test(automove_feeds_a_starved_class),
        cmocka_unit_test(unused_pages_return_to_the_pool_and_obey_a_lower_limit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
