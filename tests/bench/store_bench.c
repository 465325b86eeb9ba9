/* Reads from the store itself, with no sockets. Also what one cache miss costs here, to judge the
 * other figures by.
 *
 *     store_bench [ROUNDS]
 *
 * Prints `reads<TAB>two threads<TAB>one thread` a second for each round, then `cache miss<TAB>ns`.
 * Each thread has a core of its own, which a scheduler may otherwise be slow to give it. */
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/bytes.h"
#include "common/monotonic.h"
#include "common/os/memory.h"
#include "common/random.h"
#include "server/store/manage.h"

enum {
    KEYS = 500000,
    VALUE_SIZE = 100,
    ROUND_NS = 50000000,
    READS_PER_LOOK = 1000, /* at the clock */
    WARMING_ROUNDS = 20,   /* the first hits also mark their items */
    THREADS = 2,
    NOW = 1700000000,
    MAZE_SIZE = 512 << 20,
    MAZE_STEPS = 2000000,
};

typedef struct reader {
    _Alignas(64) mcl_worker *worker;
    mcl_random random;
    int64_t until_ns;
    uint64_t reads;
} reader;

static mcl_key key_for(uint64_t name[2], uint32_t number)
{
    name[0] = name[1] = number;
    return mcl_key_of((mcl_bytes){(const char *)name, 2 * sizeof name[0]});
}

static void require(bool holds, const char *what)
{
    if (!holds) {
        fprintf(stderr, "store_bench: %s\n", what);
        exit(1);
    }
}

static void *read_keys(void *argument)
{
    reader *r = argument;
    mcl_store_begin(r->worker, NOW, 1);
    while (++r->reads % READS_PER_LOOK || mcl_monotonic_ns() < r->until_ns) {
        uint64_t name[2];
        mcl_key key = key_for(name, mcl_random_below(&r->random, KEYS));
        mcl_hit hit;
        require(mcl_store_get(r->worker, &key, &(mcl_get){0}, &hit) == MCL_OK &&
                    memcmp(hit.value.data, name, sizeof name) == 0,
                "a value is missing or wrong");
        mcl_hit_release(r->worker, &hit);
    }
    return NULL;
}

/* `nth` counts the cores that this process may use. */
static pthread_t start_on_core(reader *r, uint32_t nth)
{
    cpu_set_t cores;
    require(sched_getaffinity(0, sizeof cores, &cores) == 0 && CPU_COUNT(&cores) >= THREADS,
            "it needs two cores");
    size_t core = 0;
    while (!CPU_ISSET(core, &cores) || nth-- > 0)
        core++;
    CPU_ZERO(&cores);
    CPU_SET(core, &cores);

    pthread_attr_t attributes;
    pthread_t thread = 0;
    require(pthread_attr_init(&attributes) == 0 &&
                pthread_attr_setaffinity_np(&attributes, sizeof cores, &cores) == 0 &&
                pthread_create(&thread, &attributes, read_keys, r) == 0,
            "a thread did not start");
    pthread_attr_destroy(&attributes);
    return thread;
}

static double reads_per_second(mcl_store *store, uint32_t first_core, uint32_t count)
{
    reader readers[THREADS];
    pthread_t threads[THREADS];
    uint64_t reads = 0;
    int64_t start_ns = mcl_monotonic_ns();
    for (uint32_t i = 0; i < count; i++) {
        readers[i] =
            (reader){mcl_store_worker(store, i), {(uint64_t)start_ns + i}, start_ns + ROUND_NS, 0};
        threads[i] = start_on_core(&readers[i], first_core + i);
    }
    for (uint32_t i = 0; i < count; i++) {
        pthread_join(threads[i], NULL);
        reads += readers[i].reads;
    }
    return (double)reads * 1e9 / (double)(mcl_monotonic_ns() - start_ns);
}

static void compare_threads(mcl_store *store)
{
    double one = 0;
    for (uint32_t core = 0; core < THREADS; core++) /* the cores need not be equally fast */
        one += reads_per_second(store, core, 1) / THREADS;
    printf("reads\t%.0f\t%.0f\n", reads_per_second(store, 0, THREADS), one);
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
    uint64_t *maze = mcl_memory_map_huge(MAZE_SIZE, MCL_HUGE_AT_ONCE);
    require(maze != NULL, "no memory");
    memset(maze, 1, MAZE_SIZE);
    mcl_random random = {0};
    int64_t start_ns = mcl_monotonic_ns();
    for (int i = 0; i < MAZE_STEPS; i++)
        random.state += ((volatile uint64_t *)maze)[mcl_random_below(&random, MAZE_SIZE / 8)];
    double ns = (double)(mcl_monotonic_ns() - start_ns) / MAZE_STEPS;
    mcl_memory_unmap(maze, MAZE_SIZE);
    return ns;
}

int main(int argc, char **argv)
{
    mcl_store_config config = mcl_store_default_config();
    mcl_store_tuning tuning = mcl_store_default_tuning();
    config.workers = THREADS;
    tuning.memory_mb = 512;
    mcl_store *store;
    require(mcl_store_create(&config, &tuning, &store, NULL) == MCL_OK, "no memory");
    fill(mcl_store_worker(store, 0));
    for (int i = 0; i < WARMING_ROUNDS; i++)
        reads_per_second(store, 0, THREADS);
    for (size_t rounds = argc > 1 ? strtoul(argv[1], NULL, 10) : 21; rounds > 0; rounds--)
        compare_threads(store);
    mcl_store_destroy(store);
    printf("cache miss\t%.0f\n", cache_miss_ns());
    return 0;
}
