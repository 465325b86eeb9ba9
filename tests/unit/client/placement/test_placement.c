#include <math.h>
#include <stdio.h>

#include <mclab/placement.h>

#include "common/buffer.h"
#include "common/random.h"
#include "tests/unit/client/vectors.h"
#include "tests/unit/unit.h"

static mcl_server_list *parse(const char *text)
{
    mcl_server_list *servers;
    assert_ok(mcl_server_list_parse(mcl_bytes_of(text), &servers, NULL));
    return servers;
}

static mcl_placement *place_on(const char *name, const char *list)
{
    mcl_server_list *servers = parse(list);
    mcl_placement *placement;
    assert_ok(mcl_placement_create(name, servers, &placement, NULL));
    mcl_server_list_destroy(servers);
    return placement;
}

static int pick(const mcl_placement *placement, unsigned number, const bool *down)
{
    char key[32];
    snprintf(key, sizeof key, "key:%u", number);
    return mcl_placement_pick(placement, mcl_bytes_of(key), down);
}

static void check_row(const char *name, const char *list, char *dead, const char *key,
                      const char *expected)
{
    mcl_server_list *servers = parse(list);
    mcl_placement *placement = place_on(name, list);
    bool down[64] = {false};
    for (char *each; (each = strsep(&dead, ","));)
        down[mcl_server_list_find(servers, each)] = true;

    int node = mcl_placement_pick(placement, mcl_bytes_of(key), down);
    assert_true(node >= 0 && !down[node]);
    const char *actual = mcl_server_list_at(servers, (size_t)node)->address;
    if (strcmp(expected, "-") != 0 && strcmp(expected, actual) != 0)
        fail_msg("%s puts '%s' on %s, not %s", name, key, actual, expected);
    mcl_placement_destroy(placement);
    mcl_server_list_destroy(servers);
}

static void check_healthy(char **row)
{
    check_row(row[0], row[1], NULL, row[2], row[3]);
}

static void check_failover(char **row)
{
    check_row(row[0], row[1], row[2], row[3], row[4]);
}

static void every_recorded_answer_matches(void **state)
{
    (void)state;
    assert_int_equal(unit_each_vector("vectors.tsv", 4, check_healthy), 1952);
    assert_int_equal(unit_each_vector("failover.tsv", 5, check_failover), 510);
}

static void rendezvous_gives_each_node_its_share(void **state)
{
    (void)state;
    static const struct {
        const char *servers;
        double shares[4];
    } cases[] = {
        {"192.168.1.100:800 192.168.1.201:800 192.168.1.151:800 192.168.1.400:800",
         {0.25, 0.25, 0.25, 0.25}},
        {"a:1:5 b:1:2", {5 / 7.0, 2 / 7.0}},
        {"h:1:1 h:2:2 h:3:3 h:4:4", {0.1, 0.2, 0.3, 0.4}},
    };
    for (size_t i = 0; i < MCL_COUNT(cases); i++) {
        mcl_placement *placement = place_on(NULL, cases[i].servers);
        double keys[4] = {0};
        for (unsigned key = 0; key < 1000000; key++)
            keys[pick(placement, key, NULL)]++;
        for (size_t node = 0; node < 4; node++) {
            double fair = cases[i].shares[node] * 1e6;
            assert_true(fabs(keys[node] - fair) <= fair / 100);
        }
        mcl_placement_destroy(placement);
    }
}

static void rendezvous_moves_only_a_removed_nodes_keys(void **state)
{
    (void)state;
    mcl_placement *before = place_on(NULL, "a b c d:11211:3"), *after = place_on(NULL, "a b c");
    int moved = 0;
    for (unsigned key = 0; key < 100000; key++) {
        int owner = pick(before, key, NULL);
        moved += owner == 3;
        assert_true(owner == 3 || owner == pick(after, key, NULL));
    }
    assert_in_range(moved, 49000, 51000);
    mcl_placement_destroy(before);
    mcl_placement_destroy(after);
}

static void rendezvous_ignores_order_and_letter_case(void **state)
{
    (void)state;
    mcl_placement *one = place_on(NULL, "a b c"), *other = place_on(NULL, "C B A");
    for (unsigned key = 0; key < 1000; key++)
        assert_int_equal(pick(one, key, NULL), 2 - pick(other, key, NULL));
    mcl_placement_destroy(one);
    mcl_placement_destroy(other);
}

/* Clients of different releases share caches, so these answers must never change. */
static void rendezvous_is_stable(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"a b c", "babbaaaabbcbabcababaababcabcaabbccacabca"},
        {"a:1:5 b:2:2 c:3:3", "accbcaaaacaaaccaaaccbaaccacbacacabbbaaaa"},
    };
    for (size_t i = 0; i < MCL_COUNT(cases); i++) {
        mcl_placement *placement = place_on(NULL, cases[i][0]);
        for (unsigned key = 0; cases[i][1][key]; key++)
            assert_int_equal('a' + pick(placement, key, NULL), cases[i][1][key]);
        mcl_placement_destroy(placement);
    }
}

enum {
    NODES_MAX = 30
};

typedef struct outage {
    mcl_buffer all, live; /* server lists */
    bool down[NODES_MAX];
    int index_of_live[NODES_MAX];
} outage;

static outage random_outage(mcl_random *random)
{
    outage made = {0};
    uint32_t count = 2 + mcl_random_below(random, NODES_MAX - 1);
    uint32_t spared = mcl_random_below(random, count), percent = mcl_random_below(random, 120);
    uint32_t heaviest = mcl_random_below(random, 2) ? 1 : 1 + mcl_random_below(random, 50);
    for (uint32_t node = 0, live = 0; node < count; node++) {
        uint32_t weight = 1 + mcl_random_below(random, heaviest);
        made.down[node] = node != spared && mcl_random_below(random, 100) < percent;
        mcl_buffer_printf(&made.all, "n%u:11211:%u ", node, weight);
        if (!made.down[node]) {
            mcl_buffer_printf(&made.live, "n%u:11211:%u ", node, weight);
            made.index_of_live[live++] = (int)node;
        }
    }
    return made;
}

static void check_outage(const char *name, const outage *now)
{
    bool rebuilds = strstr("rendezvous ketama enyim", name),
         moves_others = strstr("ketama enyim", name);
    mcl_placement *all = place_on(name, now->all.memory), *live = place_on(name, now->live.memory);
    for (unsigned key = 0; key < 200; key++) {
        int home = pick(all, key, NULL), node = pick(all, key, now->down);
        assert_true(node >= 0 && !now->down[node]);
        assert_true(moves_others || now->down[home] || node == home);
        assert_true(!rebuilds || node == now->index_of_live[pick(live, key, NULL)]);
    }
    mcl_placement_destroy(all);
    mcl_placement_destroy(live);
}

static void a_live_node_is_always_found_as_a_rebuilt_ring_would(void **state)
{
    (void)state;
    mcl_random random = {1};
    for (int round = 0; round < 40; round++) {
        outage now = random_outage(&random);
        for (size_t i = 0; mcl_placement_name_at(i); i++)
            check_outage(mcl_placement_name_at(i), &now);
        mcl_buffer_free(&now.all);
        mcl_buffer_free(&now.live);
    }
}

static void every_placement_handles_the_edges(void **state)
{
    (void)state;
    for (size_t i = 0; mcl_placement_name_at(i); i++) {
        const char *name = mcl_placement_name_at(i);
        mcl_placement *placement = place_on(name, "a:1:1000000 b:1:1");
        assert_string_equal(mcl_placement_name(placement), name);
        assert_int_equal(mcl_placement_uses_original_key(placement), !strcmp(name, "enyim"));
        assert_int_equal(pick(placement, 1, (bool[]){true, true}), -1);
        assert_int_equal(pick(placement, 1, (bool[]){true, false}), 1);
        assert_in_range(mcl_placement_pick(placement, (mcl_bytes){0}, NULL), 0, 1);
        assert_in_range(mcl_placement_pick(placement, MCL_LITERAL("\xff\0\xf0\x9f"), NULL), 0, 1);
        assert_in_range(mcl_placement_pick_hashed(placement, INT64_MIN, MCL_LITERAL("k"), NULL), 0,
                        1);
        mcl_placement_destroy(placement);
    }
}

static void an_alias_keeps_a_moved_nodes_keys(void **state)
{
    (void)state;
    for (size_t i = 0; mcl_placement_name_at(i); i++) {
        mcl_placement *before = place_on(mcl_placement_name_at(i), "a:1 b:1 c:1");
        mcl_placement *after = place_on(mcl_placement_name_at(i), "a:1 b:1=new:2 c:1");
        for (unsigned key = 0; key < 500; key++)
            assert_int_equal(pick(before, key, NULL), pick(after, key, NULL));
        mcl_placement_destroy(before);
        mcl_placement_destroy(after);
    }
}

static void a_hash_code_replaces_the_keys_hash(void **state)
{
    (void)state;
    static const struct {
        const char *name;
        int64_t hash_code;
        int node;
    } cases[] = {
        {"modulo-native", 0, 0}, {"modulo-native", 2, 1}, {"modulo-old", 9, 2},
        {"modulo-crc32", -1, 0}, {"dotnet-old", -1, 2},
    };
    for (size_t i = 0; i < MCL_COUNT(cases); i++) {
        mcl_placement *placement = place_on(cases[i].name, "a:1:2 b:1:1 c:1:3");
        assert_int_equal(
            mcl_placement_pick_hashed(placement, cases[i].hash_code, MCL_LITERAL("k"), NULL),
            cases[i].node);
        mcl_placement_destroy(placement);
    }
}

static void check_point(void *placement, uint32_t point, int node)
{
    assert_int_equal(mcl_placement_pick_hashed(placement, point, MCL_LITERAL("k"), NULL), node);
}

static void a_ring_shows_its_points(void **state)
{
    (void)state;
    static const struct {
        const char *name;
        size_t points;
    } cases[] = {{"Ketama", 4 * (7 + 7 + 23 + 80 + 80)}, {"WHALIN", 800}, {"enyim", 500}, {"", 0}};
    for (size_t i = 0; i < MCL_COUNT(cases); i++) {
        mcl_placement *placement = place_on(cases[i].name, "a:1:1 b:1:1 c:1:3 d:1:10 e:1:10");
        assert_int_equal(mcl_placement_visit_ring(placement, check_point, placement),
                         cases[i].points);
        mcl_placement_destroy(placement);
    }
}

static void an_unknown_name_or_a_huge_ring_is_refused(void **state)
{
    (void)state;
    mcl_buffer list = {0};
    for (int node = 0; node < MCL_SERVER_LIST_MAX; node++)
        mcl_buffer_printf(&list, "n%d:1:%d ", node, node % 2 ? MCL_WEIGHT_MAX : 1);
    mcl_server_list *servers = parse(list.memory);
    mcl_placement *placement;
    mcl_error error;
    assert_status(mcl_placement_create("modulo", servers, &placement, &error), MCL_INVALID);
    assert_mentions(error, "'modulo'; there are rendezvous, ketama");
    assert_status(mcl_placement_create("ketama", servers, &placement, &error), MCL_INVALID);
    assert_mentions(error, "the limit is");
    assert_null(placement);
    mcl_server_list_destroy(servers);
    mcl_buffer_free(&list);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_recorded_answer_matches),
        cmocka_unit_test(rendezvous_gives_each_node_its_share),
        cmocka_unit_test(rendezvous_moves_only_a_removed_nodes_keys),
        cmocka_unit_test(rendezvous_ignores_order_and_letter_case),
        cmocka_unit_test(rendezvous_is_stable),
        cmocka_unit_test(a_live_node_is_always_found_as_a_rebuilt_ring_would),
        cmocka_unit_test(every_placement_handles_the_edges),
        cmocka_unit_test(an_alias_keeps_a_moved_nodes_keys),
        cmocka_unit_test(a_hash_code_replaces_the_keys_hash),
        cmocka_unit_test(a_ring_shows_its_points),
        cmocka_unit_test(an_unknown_name_or_a_huge_ring_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
