/* The client beside libmemcached: keys per second of this process's CPU, on the same nodes.
 *
 *     client_bench SERVERS [ROUNDS]
 *
 * Prints `name<TAB>ours<TAB>theirs` for each round. Both clients hand the caller each value, and
 * each value is checked. The last row sets our fenced policy beside our default instead.
 * libmemcached gets its cheapest settings: its default hash and distribution, TCP_NODELAY, and one
 * result object reused for every value. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include <libmemcached/memcached.h>

#include <mclab/client.h>

#include "common/bytes.h"
#include "common/random.h"

enum {
    KEY_COUNT = 1000, /* few, so that cache misses in checking do not hide the clients */
    KEY_SIZE = 16,
    VALUE_SIZE = 100,
    BATCH = 100,
};

/* A value starts with its key. The two clients place keys differently, so each has its own. */
typedef struct data_set {
    char values[KEY_COUNT][VALUE_SIZE];
} data_set;

typedef struct bench {
    mcl_client *ours, *fenced;
    memcached_st *theirs;
    data_set our_data, their_data;
    mcl_random random;
} bench;

static void require(bool holds, const char *what)
{
    if (!holds) {
        fprintf(stderr, "client_bench: %s\n", what);
        exit(1);
    }
}

static void check_value(const char *expected, const char *data, size_t size)
{
    require(data && size == VALUE_SIZE && !memcmp(data, expected, size), "a value is wrong");
}

static const char *pick(bench *run, const data_set *data)
{
    return data->values[mcl_random_below(&run->random, KEY_COUNT)];
}

static void get_one(bench *run, mcl_client *client)
{
    const char *expected = pick(run, &run->our_data);
    mcl_value value;
    mcl_client_get(client, (mcl_bytes){expected, KEY_SIZE}, NULL, &value, NULL);
    check_value(expected, value.data, value.size);
    mcl_value_release(&value);
}

static void our_single(bench *run)
{
    get_one(run, run->ours);
}

static void fenced_single(bench *run)
{
    get_one(run, run->fenced);
}

static void their_single(bench *run)
{
    const char *expected = pick(run, &run->their_data);
    size_t size;
    uint32_t flags;
    memcached_return_t status;
    char *data = memcached_get(run->theirs, expected, KEY_SIZE, &size, &flags, &status);
    check_value(expected, data, size);
    free(data);
}

static void pick_ours(bench *run, mcl_bytes keys[BATCH])
{
    for (int i = 0; i < BATCH; i++)
        keys[i] = (mcl_bytes){pick(run, &run->our_data), KEY_SIZE};
}

static void our_batch(bench *run)
{
    mcl_bytes keys[BATCH];
    mcl_value values[BATCH];
    pick_ours(run, keys);
    mcl_client_get_many(run->ours, keys, BATCH, NULL, values, NULL);
    for (int i = 0; i < BATCH; i++)
        check_value(keys[i].data, values[i].data, values[i].size);
    mcl_values_release(values, BATCH);
}

static void check_lent_value(void *keys, size_t index, const mcl_value *value)
{
    check_value(((mcl_bytes *)keys)[index].data, value->data, value->size);
}

static void our_lent_batch(bench *run)
{
    mcl_bytes keys[BATCH];
    pick_ours(run, keys);
    mcl_client_get_each(run->ours, keys, BATCH, check_lent_value, keys, NULL, NULL);
}

/* Its results come in any order, so each is looked up by the number that ends its key. */
static void their_batch(bench *run)
{
    const char *keys[BATCH];
    size_t sizes[BATCH];
    for (int i = 0; i < BATCH; i++) {
        keys[i] = pick(run, &run->their_data);
        sizes[i] = KEY_SIZE;
    }
    memcached_return_t status = memcached_mget(run->theirs, keys, sizes, BATCH);
    memcached_result_st result;
    memcached_result_create(run->theirs, &result);
    int count = 0;
    for (; memcached_fetch_result(run->theirs, &result, &status); count++) {
        const char *key = memcached_result_key_value(&result);
        int index = 0;
        for (int at = KEY_SIZE - 4; at < KEY_SIZE; at++)
            index = 10 * index + key[at] - '0';
        require(index >= 0 && index < KEY_COUNT, "a key is wrong");
        check_value(run->their_data.values[index], memcached_result_value(&result),
                    memcached_result_length(&result));
    }
    memcached_result_free(&result);
    require(count == BATCH, "a value is missing");
}

static double cpu_s(void)
{
    struct timespec used;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &used);
    return (double)used.tv_sec + (double)used.tv_nsec / 1e9;
}

static double calls_per_cpu_s(bench *run, void (*call)(bench *), int calls)
{
    double start_s = cpu_s();
    for (int i = 0; i < calls; i++)
        call(run);
    return calls / (cpu_s() - start_s);
}

static void fill(bench *run)
{
    for (int i = 0; i < KEY_COUNT; i++) {
        char *ours = run->our_data.values[i], *theirs = run->their_data.values[i];
        snprintf(ours, VALUE_SIZE, "a:%014d%083d", i, i);
        snprintf(theirs, VALUE_SIZE, "b:%014d%083d", i, i);
        mcl_error error = {""};
        mcl_status status = mcl_client_set(run->ours, (mcl_bytes){ours, KEY_SIZE},
                                           (mcl_bytes){ours, VALUE_SIZE}, NULL, &error);
        if (status == MCL_OK)
            status = mcl_client_set(run->fenced, (mcl_bytes){ours, KEY_SIZE},
                                    (mcl_bytes){ours, VALUE_SIZE}, NULL, &error);
        require(status == MCL_OK, error.message);
        require(memcached_set(run->theirs, theirs, KEY_SIZE, theirs, VALUE_SIZE, 0, 0) ==
                    MEMCACHED_SUCCESS,
                "libmemcached could not store a value");
    }
}

static void connect_both(bench *run, const char *servers)
{
    mcl_client_options options = {.size = sizeof options, .servers = servers};
    mcl_error error = {""};
    require(mcl_client_create(&options, &run->ours, &error) == MCL_OK, error.message);
    options.failback = MCL_FAILBACK_FENCED;
    require(mcl_client_create(&options, &run->fenced, &error) == MCL_OK, error.message);

    run->theirs = memcached_create(NULL);
    memcached_server_st *list = memcached_servers_parse(servers);
    require(run->theirs && list && memcached_server_push(run->theirs, list) == MEMCACHED_SUCCESS,
            "libmemcached does not take these servers");
    memcached_server_list_free(list);
    memcached_behavior_set(run->theirs, MEMCACHED_BEHAVIOR_TCP_NODELAY, 1);
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        void (*ours)(bench *), (*theirs)(bench *);
        int keys_per_call, calls_per_round;
    } rows[] = {
        {"single gets", our_single, their_single, 1, 2000},
        {"gets of 100 keys, get_each", our_lent_batch, their_batch, BATCH, 300},
        {"gets of 100 keys, get_many", our_batch, their_batch, BATCH, 300},
        {"single gets, fenced", fenced_single, our_single, 1, 2000},
    };
    static bench run;

    size_t rounds = argc > 2 ? strtoul(argv[2], NULL, 10) : 21;
    require(argc > 1 && rounds > 0, "usage: client_bench SERVERS [ROUNDS]");
    connect_both(&run, argv[1]);
    fill(&run);
    for (size_t row = 0; row < MCL_COUNT(rows); row++) {
        int calls = rows[row].calls_per_round, keys = rows[row].keys_per_call;
        for (size_t i = 0; i < rounds; i++) {
            double ours = calls_per_cpu_s(&run, rows[row].ours, calls);
            double theirs = calls_per_cpu_s(&run, rows[row].theirs, calls);
            printf("%s\t%.0f\t%.0f\n", rows[row].name, ours * keys, theirs * keys);
        }
    }
    memcached_free(run.theirs);
    mcl_client_destroy(run.fenced);
    mcl_client_destroy(run.ours);
    return 0;
}
