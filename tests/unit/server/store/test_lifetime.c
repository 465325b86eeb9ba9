/* Which items the store gives up, and when: the LRU, expiry and flushes. */
#include "tests/unit/server/store/rig.h"

enum {
    VALUE_SIZE = 1000,
    FITS = 2 * 885 /* such items in two pages */
};

static rig open_small(bool segmented)
{
    mcl_store_tuning tuning = mcl_store_default_tuning();
    tuning.memory_mb = 2;
    tuning.segmented = segmented;
    return rig_open(NULL, &tuning);
}

static void the_flat_lru_evicts_the_least_recently_used(void **state)
{
    (void)state;
    rig r = open_small(false);
    rig_fill(&r, "k", 0, FITS, VALUE_SIZE);
    assert_true(rig_hits(&r, "k0"));
    rig_fill(&r, "new", 0, 2, VALUE_SIZE);
    assert_int_equal(rig_read(&r, "k", 1, 3), 0);
    assert_int_equal(rig_read(&r, "k", 0, FITS), FITS - 2);
    rig_close(&r);
}

static uint32_t popular_keys_left_after_a_scan(bool segmented)
{
    rig r = open_small(segmented);
    rig_fill(&r, "other", 0, FITS, VALUE_SIZE);
    rig_fill(&r, "popular", 0, 300, VALUE_SIZE);
    rig_read(&r, "popular", 0, 300);
    rig_read(&r, "popular", 0, 300);
    rig_fill(&r, "scan", 0, 5 * FITS, VALUE_SIZE);
    uint32_t left = rig_read(&r, "popular", 0, 300);
    rig_close(&r);
    return left;
}

static void only_the_segmented_lru_survives_a_scan(void **state)
{
    (void)state;
    assert_int_equal(popular_keys_left_after_a_scan(false), 0);
    assert_int_equal(popular_keys_left_after_a_scan(true), 300);
}

static void a_second_hit_warms_a_cold_item(void **state)
{
    (void)state;
    rig r = open_small(true);
    rig_fill(&r, "k", 0, 100, VALUE_SIZE);
    assert_int_equal(rig_peek(&r, "k99").segment, MCL_SEGMENT_HOT);
    assert_true(rig_hits(&r, "k0"));
    assert_int_equal(rig_peek(&r, "k0").segment, MCL_SEGMENT_COLD);
    assert_true(rig_hits(&r, "k0"));
    assert_int_equal(rig_peek(&r, "k0").segment, MCL_SEGMENT_WARM);
    rig_close(&r);
}

static void temporary_items_are_never_evicted(void **state)
{
    (void)state;
    mcl_store_tuning tuning = mcl_store_default_tuning();
    tuning.memory_mb = 2;
    tuning.temporary = true;
    rig r = rig_open(NULL, &tuning);
    assert_ok(rig_put(&r, "brief", (mcl_put){.expires_at = r.now + 61}, MCL_LITERAL("v")));
    assert_ok(rig_put(&r, "longer", (mcl_put){.expires_at = r.now + 62}, MCL_LITERAL("v")));
    rig_fill(&r, "k", 0, 50000, 1);
    assert_int_equal(rig_peek(&r, "brief").segment, MCL_SEGMENT_TEMP);
    assert_false(rig_hits(&r, "longer"));
    rig_close(&r);
}

static void exptimes_follow_the_thirty_day_rule(void **state)
{
    (void)state;
    assert_int_equal(mcl_expiry_of(RIG_START, 0), 0);
    assert_int_equal(mcl_expiry_of(RIG_START, 2592000), RIG_START + 2592000);
    assert_int_equal(mcl_expiry_of(RIG_START, 2592001), 2592001);
    assert_in_range(mcl_expiry_of(RIG_START, -1), 1, RIG_START);
}

static void an_expired_item_behind_a_live_one_stays_until_it_is_read_or_crawled(void **state)
{
    (void)state;
    rig r = rig_open(NULL, NULL);
    assert_ok(rig_put(&r, "oldest", (mcl_put){0}, MCL_LITERAL("v")));
    assert_ok(rig_put(&r, "read", (mcl_put){.expires_at = r.now + 10}, MCL_LITERAL("v")));
    assert_ok(rig_put(&r, "left", (mcl_put){.expires_at = r.now + 10}, MCL_LITERAL("v")));
    rig_advance(&r, 9);
    assert_true(rig_hits(&r, "read"));
    rig_advance(&r, 1);
    assert_false(rig_hits(&r, "read"));
    assert_int_equal(rig_peek(&r, "left").dead, MCL_REASON_EXPIRED);
    rig_advance(&r, 50);
    assert_int_equal(rig_stats(&r).curr_items, 1);
    assert_int_equal(rig_stats(&r).classes.crawler_reclaimed, 1);
    rig_close(&r);
}

static void each_second_frees_the_dead_at_the_old_ends(void **state)
{
    (void)state;
    for (uint32_t delay_s = 0; delay_s <= 10; delay_s += 10) {
        rig r = rig_open(NULL, NULL);
        rig_fill(&r, "old", 0, 100, VALUE_SIZE);
        mcl_store_flush(r.worker, r.now + delay_s);
        rig_advance(&r, delay_s ? delay_s - 2 : 0);
        assert_int_equal(rig_stats(&r).curr_items, 100);
        rig_advance(&r, 1);
        assert_int_equal(rig_stats(&r).curr_items, 0);
        assert_int_equal(rig_stats(&r).classes.reclaimed, 100);
        rig_close(&r);
    }
}

static void flushed_items_can_be_freed_without_a_request(void **state)
{
    (void)state;
    for (int segmented = 0; segmented <= 1; segmented++) {
        rig r = open_small(segmented);
        rig_fill(&r, "old", 0, 100, VALUE_SIZE);
        mcl_store_flush(r.worker, 0);
        rig_fill(&r, "new", 0, 3, VALUE_SIZE);
        mcl_store_free_flushed(r.store, r.now);
        assert_int_equal(rig_stats(&r).curr_items, 3);
        rig_close(&r);
    }
}

static void dead_items_make_room_before_live_ones(void **state)
{
    (void)state;
    rig r = open_small(true);
    rig_fill(&r, "old", 0, FITS, VALUE_SIZE);
    mcl_store_flush(r.worker, 0);
    rig_fill(&r, "new", 0, FITS, VALUE_SIZE);
    assert_int_equal(rig_stats(&r).classes.evicted, 0);
    assert_int_equal(rig_stats(&r).classes.reclaimed, FITS);
    rig_close(&r);
}

static void a_delayed_flush_revives_and_then_strikes_a_second_early(void **state)
{
    (void)state;
    rig r = rig_open(NULL, NULL);
    rig_fill(&r, "k", 0, 2, 1);
    mcl_store_flush(r.worker, 0);
    assert_false(rig_hits(&r, "k0"));
    mcl_store_flush(r.worker, r.now + 10);
    rig_advance(&r, 8);
    assert_true(rig_hits(&r, "k1"));
    rig_advance(&r, 1);
    rig_fill(&r, "same second", 0, 1, 1);
    rig_advance(&r, 1);
    rig_fill(&r, "later", 0, 1, 1);
    assert_false(rig_hits(&r, "k1"));
    assert_false(rig_hits(&r, "same second0"));
    assert_true(rig_hits(&r, "later0"));
    rig_close(&r);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_flat_lru_evicts_the_least_recently_used),
        cmocka_unit_test(only_the_segmented_lru_survives_a_scan),
        cmocka_unit_test(a_second_hit_warms_a_cold_item),
        cmocka_unit_test(temporary_items_are_never_evicted),
        cmocka_unit_test(exptimes_follow_the_thirty_day_rule),
        cmocka_unit_test(an_expired_item_behind_a_live_one_stays_until_it_is_read_or_crawled),
        cmocka_unit_test(each_second_frees_the_dead_at_the_old_ends),
        cmocka_unit_test(flushed_items_can_be_freed_without_a_request),
        cmocka_unit_test(dead_items_make_room_before_live_ones),
        cmocka_unit_test(a_delayed_flush_revives_and_then_strikes_a_second_early),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
