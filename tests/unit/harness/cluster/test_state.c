/* Time, inspection, the console, reset, and what the history is told. */
#include <stdio.h>
#include <unistd.h>

#include "common/buffer.h"
#include "tests/unit/harness/bed.h"

#define SET(key, exptime) "set " key " 0 " exptime " 1\r\n1\r\n"

static void command(mcl_cluster *cluster, uint32_t node, const char *request, const char *expected)
{
    char reply[512];
    size_t size;
    assert_ok(mcl_cluster_command(cluster, node, request, strlen(request), reply, sizeof reply,
                                  &size, NULL));
    assert_bytes(((mcl_bytes){reply, size}), expected);
}

static mcl_cluster_info info_of(mcl_cluster *cluster)
{
    mcl_cluster_info info = {.size = sizeof info};
    assert_ok(mcl_cluster_get_info(cluster, &info, NULL));
    return info;
}

/* The reply in between makes the kernel delay its acknowledgements, as in a real session. */
static void a_call_sees_all_that_was_sent_before_it(void **state)
{
    int fd = bed_connect(*state, 0);
    for (uint64_t round = 1; round <= 100; round++) {
        bed_ask(fd, "mn\r\n", "MN\r\n");
        for (int i = 0; i < 3; i++)
            bed_set_large(fd, "k", round % 20 ? 10 : 900000);
        assert_int_equal(bed_node(*state, 0).stores, 3 * round);
    }
    close(fd);

    fd = bed_dial(bed_node(*state, 1).port, NULL, BED_DEADLINE_MS);
    bed_set_large(fd, "k", 10);
    close(fd);
    assert_int_equal(bed_holders(*state, "k"), 3);
}

static void advancing_expires_items_to_the_millisecond(void **state)
{
    int64_t start_ms = info_of(*state).now_ms;
    int fd = bed_connect(*state, 2);
    bed_ask(fd, SET("k", "60"), "STORED\r\n");
    assert_ok(mcl_cluster_advance(*state, 59999, NULL));
    bed_ask(fd, "mg k t\r\n", "HD t1\r\n");
    assert_ok(mcl_cluster_advance(*state, 1, NULL));
    assert_int_equal(bed_holders(*state, "k"), 0);
    bed_ask(fd, "mg k\r\n", "EN\r\n");
    close(fd);

    assert_status(mcl_cluster_advance(*state, -1, NULL), MCL_INVALID);
    assert_status(mcl_cluster_advance(*state, INT64_MAX, NULL), MCL_INVALID);
    assert_ok(mcl_cluster_add_node(*state, NULL, NULL));
    assert_int_equal(bed_node(*state, 3).now_ms, start_ms + 60000);
}

static void a_thawed_clock_runs_and_freezes_as_one(void **state)
{
    int64_t start_ms = info_of(*state).now_ms;
    assert_ok(mcl_cluster_freeze(*state, false, NULL));
    while (bed_node(*state, 1).now_ms < start_ms + 3)
        assert_false(info_of(*state).frozen);
    assert_ok(mcl_cluster_freeze(*state, true, NULL));
    for (uint32_t node = 0; node < 3; node++)
        assert_int_equal(bed_node(*state, node).now_ms, info_of(*state).now_ms);
}

static void a_skewed_node_disagrees_about_dates(void **state)
{
    char set[64];
    snprintf(set, sizeof set, SET("k", "%lld"), (long long)info_of(*state).now_ms / 1000 + 100);
    assert_ok(mcl_cluster_skew(*state, 1, 100000, NULL));
    assert_ok(mcl_cluster_skew(*state, 2, -100000, NULL));
    bed_act(*state, MCL_EVERY_NODE, MCL_ACTION_RESTART);
    for (uint32_t node = 0; node < 3; node++) {
        int fd = bed_connect(*state, node);
        bed_ask(fd, set, "STORED\r\n");
        close(fd);
    }
    assert_int_equal(bed_holders(*state, "k"), 1 | 4);
    assert_ok(mcl_cluster_advance(*state, 100000, NULL));
    assert_int_equal(bed_holders(*state, "k"), 4);

    assert_status(mcl_cluster_skew(*state, 2, INT64_MIN, NULL), MCL_INVALID);
    assert_status(mcl_cluster_skew(*state, 2, -info_of(*state).now_ms, NULL), MCL_INVALID);
    assert_int_equal(bed_node(*state, 2).skew_ms, -100000);
}

static void cas_can_be_preset_and_keys_evicted(void **state)
{
    int fd = bed_connect(*state, 0);
    assert_ok(mcl_cluster_set_next_cas(*state, 0, UINT64_C(1) << 32, NULL));
    bed_ask(fd, SET("k", "0") "mg k c\r\n", "STORED\r\nHD c4294967296\r\n");
    assert_status(mcl_cluster_evict(*state, 1, "k", 1, NULL), MCL_MISS);
    assert_ok(mcl_cluster_evict(*state, MCL_EVERY_NODE, "k", 1, NULL));
    bed_ask(fd, "mg k\r\n", "EN\r\n");
    assert_int_equal(bed_node(*state, 0).evictions, 1);
    assert_status(mcl_cluster_evict(*state, 0, "", 0, NULL), MCL_BAD_KEY);
    bed_act(*state, 0, MCL_ACTION_KILL);
    assert_status(mcl_cluster_set_next_cas(*state, 0, 5, NULL), MCL_UNAVAILABLE);
    close(fd);
}

static bool append_key(void *keys, const mcl_item_info *item)
{
    assert_false(item->fetched);
    mcl_buffer_append(keys, item->key);
    return mcl_buffer_size(keys) % 4 != 0;
}

static bool count_chunk(void *live, const mcl_chunk_info *chunk)
{
    *(uint64_t *)live += chunk->state == MCL_CHUNK_LIVE;
    return true;
}

static bool count_page(void *used, const mcl_page_info *page)
{
    *(uint64_t *)used += page->used_chunks;
    return true;
}

static bool count_class(void *items, const mcl_class_info *slab_class)
{
    *(uint64_t *)items += slab_class->items;
    return true;
}

static void inspection_disturbs_nothing(void **state)
{
    command(*state, 0, "ms a 0 q\r\n\r\nms b 0 q\r\n\r\nms c 0 q\r\n\r\nms d 0 q\r\n\r\n", "");
    command(*state, 0, SET("e", "0"), "STORED\r\n");
    bed_act(*state, 0, MCL_ACTION_PARTITION);
    mcl_buffer keys = {0};
    assert_ok(mcl_cluster_visit_lru(*state, 0, 0, false, append_key, &keys, NULL));
    assert_ok(mcl_cluster_visit_lru(*state, 0, 1, true, append_key, &keys, NULL));
    assert_ok(mcl_cluster_peek(*state, 0, "c", 1, append_key, &keys, NULL));
    assert_bytes(mcl_buffer_bytes(&keys), "edcbabcdc");
    assert_status(mcl_cluster_visit_lru(*state, 0, 64, true, append_key, &keys, NULL), MCL_INVALID);

    uint64_t cursor = 0, counted = 0;
    mcl_buffer_clear(&keys);
    for (size_t page = 0; page < 2; page++) {
        assert_ok(mcl_cluster_visit_items(*state, 0, &cursor, append_key, &keys, NULL));
        assert_int_equal(mcl_buffer_size(&keys), 4 + page);
        assert_int_equal(cursor == 0, page);
    }
    assert_ok(mcl_cluster_visit_classes(*state, 0, count_class, &counted, NULL));
    assert_ok(mcl_cluster_visit_pages(*state, 0, count_page, &counted, NULL));
    assert_ok(mcl_cluster_visit_chunks(*state, 0, 0, count_chunk, &counted, NULL));
    assert_int_equal(counted, 3 * 5);
    mcl_node_info node = bed_node(*state, 0);
    assert_int_equal(node.items, 5);
    assert_int_equal(node.hits + node.misses, 0);

    bed_act(*state, 0, MCL_ACTION_KILL);
    assert_status(mcl_cluster_peek(*state, 0, "c", 1, append_key, &keys, NULL), MCL_MISS);
    assert_ok(mcl_cluster_visit_items(*state, 0, NULL, append_key, &keys, NULL));
    assert_int_equal(mcl_buffer_size(&keys), 5);
    mcl_buffer_free(&keys);
}

static bool call_back(void *cluster, const mcl_node_info *node)
{
    assert_status(mcl_cluster_act(cluster, node->id, MCL_ACTION_KILL, NULL), MCL_INVALID);
    return false;
}

static void a_visitor_that_calls_back_is_refused(void **state)
{
    assert_ok(mcl_cluster_visit_nodes(*state, call_back, *state, NULL));
}

static void the_console_passes_by_faults(void **state)
{
    char reply[8];
    size_t size;
    bed_fault(*state, 0, "error");
    command(*state, 0, SET("k", "0"), "STORED\r\n");
    assert_status(mcl_cluster_command(*state, 0, "get k\r\n", 7, reply, 8, &size, NULL),
                  MCL_TOO_LARGE);
    assert_bytes(((mcl_bytes){reply, size}), "VALUE k ");
    assert_status(mcl_cluster_command(*state, 0, "ms k 5\r\n", 8, reply, 8, &size, NULL),
                  MCL_INVALID);
    bed_act(*state, 0, MCL_ACTION_PAUSE);
    assert_status(mcl_cluster_command(*state, 0, "mn\r\n", 4, reply, 8, &size, NULL),
                  MCL_UNAVAILABLE);
}

static void a_watcher_hears_of_other_connections(void **state)
{
    int watcher = bed_connect(*state, 0);
    bed_ask(watcher, "watch mutations\r\n", "OK\r\n");
    command(*state, 0, SET("k", "0"), "STORED\r\n");
    bed_expect(watcher, "ts=");
    close(watcher);
}

static void reset_ends_connections_that_are_amid_something(void **state)
{
    static const char *const requests[][2] = {
        {"set big 0 0 2000000\r\nhalf", "SERVER_ERROR object too large for cache\r\n"},
        {"watch fetchers\r\n", "OK\r\n"},
        {"set k 0 0 2\r\nv1", ""}, /* only the value's ending is missing */
    };
    for (size_t i = 0; i < MCL_COUNT(requests); i++) {
        int fd = bed_connect(*state, 0);
        bed_ask(fd, requests[i][0], requests[i][1]);
        assert_ok(mcl_cluster_reset(*state, NULL));
        bed_expect_reset(fd);
    }
}

static void the_idle_timeout_spares_a_watcher(void **state)
{
    (void)state;
    mcl_server_options server = {.size = sizeof server, .idle_timeout_s = 1};
    mcl_cluster *cluster = bed_start((mcl_cluster_options){.nodes = 1, .server = &server});
    int watcher = bed_connect(cluster, 0);
    bed_ask(watcher, "watch fetchers\r\n", "OK\r\n");
    bed_expect_close(bed_connect(cluster, 0));
    bed_expect_silence(cluster, watcher);
    close(watcher);
    mcl_cluster_stop(cluster);
}

static void reset_restores_the_start_and_keeps_idle_connections(void **state)
{
    int idle = bed_connect(*state, 0), busy = bed_connect(*state, 0);
    int64_t start_ms = info_of(*state).now_ms;
    bed_ask(idle, SET("k", "0") SET("k", "0"), "STORED\r\nSTORED\r\n");
    bed_send(busy, "set half 0 0 10\r\n123");
    bed_fault(*state, 0, "error");
    bed_act(*state, 0, MCL_ACTION_BLACKHOLE);
    bed_act(*state, 1, MCL_ACTION_REMOVE);
    bed_act(*state, 2, MCL_ACTION_PAUSE);
    assert_ok(mcl_cluster_add_node(*state, NULL, NULL));
    assert_ok(mcl_cluster_skew(*state, 2, 5000, NULL));
    assert_ok(mcl_cluster_advance(*state, 86400000, NULL));

    assert_ok(mcl_cluster_reset(*state, NULL));
    mcl_records *records;
    assert_ok(mcl_history_read(mcl_cluster_history(*state), NULL, &records, NULL));
    assert_int_equal(records->count, 0);
    mcl_records_free(records);
    mcl_cluster_info info = info_of(*state);
    assert_true(info.nodes == 3 && info.faults == 0 && info.frozen);
    assert_in_range(info.now_ms, start_ms - 1000, start_ms + 3600000);
    bed_expect_reset(busy);
    close(bed_connect(*state, 0));
    for (uint32_t node = 0; node < 3; node++) {
        int fd = node ? bed_connect(*state, node) : idle;
        bed_ask(fd, "mg k\r\nms k 1 c\r\n1\r\n", "EN\r\nHD c1\r\n");
        assert_int_equal(bed_node(*state, node).now_ms, info.now_ms);
        close(fd);
    }
}

static void the_history_has_events_and_faults_in_order(void **state)
{
    int fd = bed_connect(*state, 1);
    uint32_t id = bed_fault(*state, 1, "miss command=get");
    bed_ask(fd, SET("k", "0") "get k\r\n", "STORED\r\nEND\r\n");
    assert_ok(mcl_cluster_remove_fault(*state, id, NULL));
    assert_ok(mcl_cluster_advance(*state, 1500, NULL));
    bed_act(*state, 1, MCL_ACTION_RESTART);
    command(*state, 1, "get k\r\n", "END\r\n");
    close(fd);

    mcl_records *records;
    mcl_buffer names = {0};
    assert_ok(mcl_history_read(mcl_cluster_history(*state), NULL, &records, NULL));
    for (size_t i = 0; i < records->count; i++) {
        const mcl_record *record = records->items[i];
        mcl_buffer_printf(&names, "%s@%d.%u ", record->name, record->node, record->incarnation);
    }
    assert_bytes(mcl_buffer_bytes(&names),
                 "miss@1.0 set@1.1 miss@1.0 miss@1.0 advance@-1.0 restart@1.0 get@1.2 ");
    mcl_buffer_free(&names);
    mcl_records_free(records);
}

static size_t count_anomalies(mcl_cluster *cluster)
{
    mcl_report *report;
    assert_ok(mcl_history_check(mcl_cluster_history(cluster), &report, NULL));
    size_t count = report->count;
    mcl_report_free(report);
    return count;
}

static void a_get_that_waited_is_not_called_stale(void **state)
{
    int fd = bed_connect(*state, 0);
    bed_ask(fd, SET("k", "0"), "STORED\r\n");
    bed_act(*state, 0, MCL_ACTION_PAUSE);
    bed_send(fd, "mg k v\r\n");
    command(*state, 1, "set k 0 0 1\r\n2\r\n", "STORED\r\n");
    bed_act(*state, 0, MCL_ACTION_RESUME);
    bed_expect(fd, "VA 1\r\n1\r\n");
    assert_int_equal(count_anomalies(*state), 0);
    bed_ask(fd, "mg k v\r\n", "VA 1\r\n1\r\n");
    assert_int_equal(count_anomalies(*state), 1);
    close(fd);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        bed_test(a_call_sees_all_that_was_sent_before_it),
        bed_test(advancing_expires_items_to_the_millisecond),
        bed_test(a_thawed_clock_runs_and_freezes_as_one),
        bed_test(a_skewed_node_disagrees_about_dates),
        bed_test(cas_can_be_preset_and_keys_evicted),
        bed_test(inspection_disturbs_nothing),
        bed_test(a_visitor_that_calls_back_is_refused),
        bed_test(the_console_passes_by_faults),
        bed_test(a_watcher_hears_of_other_connections),
        bed_test(reset_ends_connections_that_are_amid_something),
        cmocka_unit_test(the_idle_timeout_spares_a_watcher),
        bed_test(reset_restores_the_start_and_keeps_idle_connections),
        bed_test(the_history_has_events_and_faults_in_order),
        bed_test(a_get_that_waited_is_not_called_stale),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
