/* Many threads set, read, count and compare while items are evicted, pages move and the index
 * grows. ThreadSanitizer runs this too. */
#include <pthread.h>
#include <stdio.h>

#include "common/protocol/number.h"
#include "common/random.h"
#include "tests/unit/server/store/rig.h"

enum {
    THREADS = 6,
    STEPS = 15000,
    KEYS = 6000,
    FILLER_CLASS = 4, /* and up; the counters are in class 1, which is never short */
};

typedef struct runner {
    mcl_store *store;
    mcl_worker *worker;
    mcl_random random;
    mcl_buffer value, expected;
    uint64_t increments, swaps, hits, torn;
} runner;

static mcl_key random_key(runner *r, char *name, size_t size)
{
    snprintf(name, size, "key%u", mcl_random_below(&r->random, KEYS));
    return mcl_key_of(mcl_bytes_of(name));
}

static void write_value(runner *r, const mcl_key *key)
{
    size_t size = 400 + mcl_random_below(&r->random, mcl_random_below(&r->random, 8) ? 800 : 40000);
    mcl_stored stored;
    mcl_store_put(r->worker, key, &(mcl_put){.command = MCL_COMMAND_SET},
                  rig_pattern(&r->value, mcl_random_next(&r->random), size), &stored);
}

/* As a connection sends a large value: pinned, with no lock held. It starts with its own seed. */
static void read_value(runner *r, const mcl_key *key)
{
    mcl_hit hit;
    if (mcl_store_get(r->worker, key, &(mcl_get){.touch = r->hits % 16 == 0}, &hit) != MCL_OK)
        return;
    mcl_item *item = hit.item;
    r->hits += mcl_hit_pin(&hit);
    mcl_hit_release(r->worker, &hit);
    mcl_buffer_clear(&r->value);
    for (mcl_piece p = mcl_item_first_piece(item); p.data; p = mcl_piece_next(p))
        mcl_buffer_append(&r->value, (mcl_bytes){p.data, p.size});
    mcl_store_unpin(r->worker, item);

    uint64_t seed;
    memcpy(&seed, mcl_buffer_bytes(&r->value).data, sizeof seed);
    r->torn += !mcl_bytes_equal(mcl_buffer_bytes(&r->value),
                                rig_pattern(&r->expected, seed, hit.value_size));
}

static uint64_t read_number(mcl_worker *worker, const char *key, mcl_buffer *buffer, mcl_hit *hit)
{
    uint64_t number = 0;
    mcl_buffer_clear(buffer);
    if (rig_get(worker, key, buffer, hit) == MCL_OK)
        mcl_parse_u64(mcl_buffer_bytes(buffer), &number);
    return number;
}

static void count(runner *r)
{
    mcl_key key = mcl_key_of(MCL_LITERAL("incr"));
    mcl_counted counted;
    r->increments += mcl_store_count(r->worker, &key, &(mcl_count){.delta = 1}, &counted) == MCL_OK;

    mcl_hit hit = {0};
    char text[MCL_DIGITS_MAX];
    char *end = mcl_put_unsigned(text, read_number(r->worker, "cas", &r->value, &hit) + 1);
    mcl_put put = {.command = MCL_COMMAND_CAS, .compare_cas = hit.cas};
    mcl_stored stored;
    key = mcl_key_of(MCL_LITERAL("cas"));
    r->swaps += mcl_store_put(r->worker, &key, &put, (mcl_bytes){text, (size_t)(end - text)},
                              &stored) == MCL_OK;
}

static void *run(void *argument)
{
    runner *r = argument;
    for (uint32_t step = 0; step < STEPS; step++) {
        uint32_t now = RIG_START + step / 100;
        char names[2][16];
        mcl_upcoming batch[] = {{random_key(r, names[0], sizeof names[0]), true},
                                {random_key(r, names[1], sizeof names[1]), false}};
        mcl_store_begin(r->worker, now, 1);
        mcl_store_prefetch(r->worker, batch, MCL_COUNT(batch));
        write_value(r, &batch[0].key);
        read_value(r, &batch[1].key);
        count(r);
        if (step % 200 == 0) {
            mcl_store_stats stats;
            mcl_store_get_stats(r->store, &stats);
            mcl_store_move_page(r->store, now, -1,
                                FILLER_CLASS + (int)mcl_random_below(&r->random, 5));
        }
    }
    mcl_buffer_free(&r->value);
    mcl_buffer_free(&r->expected);
    return NULL;
}

static void no_increment_is_lost_and_no_value_torn(void **state)
{
    (void)state;
    mcl_store_config config = mcl_store_default_config();
    mcl_store_tuning tuning = mcl_store_default_tuning();
    config.workers = THREADS;
    config.growth_factor = 2;
    config.max_chunk_size = 16384;
    tuning.memory_mb = 14;
    rig shared = rig_open(&config, &tuning);
    assert_ok(rig_put(&shared, "incr", (mcl_put){0}, MCL_LITERAL("0")));
    assert_ok(rig_put(&shared, "cas", (mcl_put){0}, MCL_LITERAL("0")));

    runner runners[THREADS], total = {0};
    pthread_t threads[THREADS];
    for (uint32_t i = 0; i < THREADS; i++) {
        runners[i] = (runner){shared.store, mcl_store_worker(shared.store, i), .random = {i}};
        assert_int_equal(pthread_create(&threads[i], NULL, run, &runners[i]), 0);
    }
    for (uint32_t i = 0; i < THREADS; i++) {
        pthread_join(threads[i], NULL);
        total.increments += runners[i].increments;
        total.swaps += runners[i].swaps;
        total.hits += runners[i].hits;
        total.torn += runners[i].torn;
    }

    mcl_hit hit;
    assert_int_equal(total.torn, 0);
    assert_true(total.hits > STEPS / 10 && total.swaps >= STEPS);
    assert_int_equal(total.increments, THREADS * STEPS);
    assert_int_equal(read_number(shared.worker, "incr", &total.value, &hit), total.increments);
    assert_int_equal(read_number(shared.worker, "cas", &total.value, &hit), total.swaps);
    assert_true(rig_stats(&shared).classes.evicted > 0 && rig_stats(&shared).slabs_moved > 0);
    mcl_buffer_free(&total.value);
    rig_close(&shared);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(no_increment_is_lost_and_no_value_torn)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
