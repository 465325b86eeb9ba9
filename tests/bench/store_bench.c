/* Reads from the store itself, with no sockets: one thread against two. Also what one cache miss
 * costs here, to judge the other figures by. Prints name<TAB>value. */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/bytes.h"
#include "common/monotonic.h"
#include "common/random.h"
#include "server/store/manage.h"
#include "server/store/memory.h"

enum {
    KEYS = 500000,
    VALUE_SIZE = 100,
    READS = 4000000,
    THREADS = 2,
    NOW = 1700000000,
    MAZE_SIZE = 512 << 20,
    MAZE_STEPS = 2000000,
};

typedef struct reader {
    _Alignas(64) mcl_worker *worker;
    mcl_random random;
    uint64_t hits;
} reader;

static mcl_key key_for(uint64_t name[2], uint32_t number)
{
    name[0] = name[1] = number;
    return mcl_key_of((mcl_bytes){(const char *)name, 2 * sizeof name[0]});
}

static void *read_keys(void *argument)
{
    reader *r = argument;
    mcl_store_begin(r->worker, NOW, 1);
    for (int i = 0; i < READS; i++) {
        uint64_t name[2];
        mcl_key key = key_for(name, mcl_random_below(&r->random, KEYS));
        mcl_hit hit;
        if (mcl_store_get(r->worker, &key, &(mcl_get){0}, &hit) == MCL_OK) {
            r->hits += memcmp(hit.value.data, name, sizeof name) == 0;
            mcl_hit_release(r->worker, &hit);
        }
    }
    return NULL;
}

/* 0 if a read went wrong. */
static double reads_per_second(mcl_store *store, uint32_t count)
{
    reader readers[THREADS];
    pthread_t threads[THREADS];
    uint64_t hits = 0;
    int64_t start_ns = mcl_monotonic_ns();
    for (uint32_t i = 0; i < count; i++) {
        readers[i] = (reader){mcl_store_worker(store, i), {(uint64_t)start_ns + i}, 0};
        if (pthread_create(&threads[i], NULL, read_keys, &readers[i]) != 0)
            exit(1);
    }
    for (uint32_t i = 0; i < count; i++) {
        pthread_join(threads[i], NULL);
        hits += readers[i].hits;
    }
    double seconds = (double)(mcl_monotonic_ns() - start_ns) / 1e9;
    return hits == (uint64_t)count * READS ? (double)hits / seconds : 0;
}

static void fill(mcl_worker *worker)
{
    mcl_store_begin(worker, NOW, 1);
    for (uint32_t number = 0; number < KEYS; number++) {
        uint64_t value[VALUE_SIZE / sizeof(uint64_t) + 1] = {0};
        mcl_key key = key_for(value, number);
        mcl_stored stored;
        mcl_store_put(worker, &key, &(mcl_put){.command = MCL_COMMAND_SET},
                      (mcl_bytes){(const char *)value, VALUE_SIZE}, &stored);
    }
}

/* Each read's address depends on the one before, so none can be fetched early. */
static double cache_miss_ns(void)
{
    uint64_t *maze = mcl_memory_map(MAZE_SIZE);
    if (!maze)
        exit(1);
    memset(maze, 1, MAZE_SIZE);
    mcl_random random = {0};
    int64_t start_ns = mcl_monotonic_ns();
    for (int i = 0; i < MAZE_STEPS; i++)
        random.state += ((volatile uint64_t *)maze)[mcl_random_below(&random, MAZE_SIZE / 8)];
    double ns = (double)(mcl_monotonic_ns() - start_ns) / MAZE_STEPS;
    mcl_memory_unmap(maze, MAZE_SIZE);
    return ns;
}

int main(void)
{
    mcl_store_config config = mcl_store_default_config();
    mcl_store_tuning tuning = mcl_store_default_tuning();
    config.workers = THREADS;
    tuning.memory_mb = 512;
    mcl_store *store;
    if (mcl_store_create(&config, &tuning, &store, NULL) != MCL_OK)
        return 1;
    fill(mcl_store_worker(store, 0));
    reads_per_second(store, THREADS); /* the first hits also mark their items */
    double one = reads_per_second(store, 1), two = reads_per_second(store, THREADS);
    mcl_store_destroy(store);
    printf("one_thread\t%.0f\ntwo_threads\t%.0f\ncache_miss_ns\t%.0f\n", one, two, cache_miss_ns());
    return one > 0 && two > 0 ? 0 : 1;
}
