/* Random operations on a store that is too small for them, beside a plain array. The array learns
 * of evictions from the event stream, so the two must agree exactly. */
#include <stdio.h>
#include <stdlib.h>

#include "common/random.h"
#include "tests/unit/server/store/rig.h"

enum {
    KEYS = 3000,
    STEPS = 30000,
    SEEDS = 6
};

typedef struct entry {
    bool present;
    uint32_t expires_at;
    mcl_buffer value;
} entry;

typedef struct model {
    rig rig;
    mcl_random random;
    mcl_buffer scratch;
    uint64_t evictions, eviction_order; /* a running hash of who went */
    entry entries[KEYS];
} model;

static void observe(void *context, const mcl_event *event)
{
    model *m = context;
    if (event->kind != MCL_EVENT_EVICT)
        return;
    char digits[8] = {0};
    memcpy(digits, event->key.data, event->key.size);
    unsigned long number = strtoul(digits, NULL, 10);
    m->entries[number].present = false;
    m->evictions++;
    m->eviction_order = m->eviction_order * 31 + number;
}

static bool is_live(const model *m, const entry *e)
{
    return e->present && (!e->expires_at || e->expires_at > m->rig.now);
}

static void put(model *m, const char *key, entry *e, mcl_command command)
{
    static const uint32_t sizes[] = {30, 30, 30, 2000, 2000, 5000, 70000};
    uint32_t size = mcl_random_below(&m->random, sizes[mcl_random_below(&m->random, 7)]);
    mcl_bytes value = rig_pattern(&m->scratch, mcl_random_next(&m->random), size);
    uint32_t ttl = mcl_random_below(&m->random, 4) ? 0 : 1 + mcl_random_below(&m->random, 100);
    mcl_put how = {.command = command, .expires_at = mcl_expiry_of(m->rig.now, ttl)};
    mcl_status status = rig_put(&m->rig, key, how, value);

    if (status == MCL_NO_MEMORY || (command == MCL_COMMAND_APPEND && status == MCL_NOT_STORED))
        return;
    bool allowed = command == MCL_COMMAND_SET || is_live(m, e) == (command != MCL_COMMAND_ADD);
    assert_int_equal(status, allowed ? MCL_OK : MCL_NOT_STORED);
    if (!allowed)
        return;
    if (command != MCL_COMMAND_APPEND) {
        mcl_buffer_clear(&e->value);
        e->expires_at = how.expires_at;
    }
    mcl_buffer_append(&e->value, value);
    e->present = true;
}

static void get(model *m, const char *key, const entry *e)
{
    mcl_hit hit;
    mcl_buffer_clear(&m->scratch);
    assert_int_equal(rig_get(m->rig.worker, key, &m->scratch, &hit) == MCL_OK, is_live(m, e));
    if (is_live(m, e))
        assert_true(mcl_bytes_equal(mcl_buffer_bytes(&m->scratch), mcl_buffer_bytes(&e->value)));
}

static void disturb(model *m)
{
    mcl_store *store = m->rig.store;
    mcl_store_tuning tuning = mcl_store_get_tuning(store);
    tuning.segmented = mcl_random_below(&m->random, 4) != 0;
    tuning.automove = mcl_random_below(&m->random, 3);
    tuning.memory_mb = 8 + mcl_random_below(&m->random, 8);
    mcl_store_set_tuning(store, &tuning);
    for (int i = 0; i < 4; i++)
        mcl_store_move_page(store, m->rig.now, (int)mcl_random_below(&m->random, 10) - 1,
                            (int)mcl_random_below(&m->random, 9));
    rig_advance(&m->rig, mcl_random_below(&m->random, 8));
    const char *fault = mcl_store_check(store);
    assert_string_equal(fault ? fault : "", "");
}

static void step(model *m)
{
    static const mcl_command stores[] = {MCL_COMMAND_SET, MCL_COMMAND_SET, MCL_COMMAND_ADD,
                                         MCL_COMMAND_REPLACE, MCL_COMMAND_APPEND};
    uint32_t number = mcl_random_below(&m->random, KEYS), choice = mcl_random_below(&m->random, 12);
    entry *e = &m->entries[number];
    char name[8];
    snprintf(name, sizeof name, "%u", number);
    if (choice < MCL_COUNT(stores)) {
        put(m, name, e, stores[choice]);
    } else if (choice == MCL_COUNT(stores)) {
        mcl_key key = mcl_key_of(mcl_bytes_of(name));
        assert_int_equal(mcl_store_delete(m->rig.worker, &key, &(mcl_delete){0}) == MCL_OK,
                         is_live(m, e));
        e->present = false;
    } else {
        get(m, name, e);
    }
}

/* Returns a hash of the evictions, in order. */
static uint64_t run(uint64_t seed)
{
    model *m = test_calloc(1, sizeof *m);
    mcl_store_config config = mcl_store_default_config();
    mcl_store_tuning tuning = mcl_store_default_tuning();
    config.growth_factor = 2;
    config.max_chunk_size = 16384; /* so that many items are chunked */
    config.cas = seed % 2;
    config.observer = observe;
    config.observer_context = m;
    tuning.observed = true;
    m->rig = rig_open(&config, &tuning);
    m->random.state = seed;
    for (int i = 0; i < STEPS; i++) {
        if (i % 500 == 0)
            disturb(m);
        step(m);
    }
    assert_true(m->evictions > 100);
    assert_true(rig_stats(&m->rig).slab_reassign_rescues > 0);

    uint64_t order = m->eviction_order;
    rig_close(&m->rig);
    for (size_t i = 0; i < KEYS; i++)
        mcl_buffer_free(&m->entries[i].value);
    mcl_buffer_free(&m->scratch);
    test_free(m);
    return order;
}

static void the_store_agrees_with_an_array(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= SEEDS; seed++)
        run(seed);
}

static void the_same_commands_evict_the_same_items(void **state)
{
    (void)state;
    uint64_t first = run(100);
    assert_int_equal(run(100), first);
    assert_int_not_equal(run(101), first);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_store_agrees_with_an_array),
        cmocka_unit_test(the_same_commands_evict_the_same_items),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
