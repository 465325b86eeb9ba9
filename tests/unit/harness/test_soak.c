/* The soak: clients write and read values of mixed sizes on nodes that evict, while every kind of
 * fault comes and goes. No value may be wrong, memory must stay flat, and the stores' invariants
 * must hold throughout.
 *
 *     build/unit/harness_soak [SECONDS [SEED]] */
#include <poll.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

#include <mclab/client.h>

#include "common/monotonic.h"
#include "common/random.h"
#include "tests/unit/harness/bed.h"

enum {
    NODES = 3,
    RESTARTED_NODE = 0, /* the other stores live for the whole run */
    MEMORY_MB = 8,
    USERS = 3,
    KEYS = 4000, /* of each user */
    VALUE_MAX = 900000,
    FAULT_MS = 40,
    SPANS = 6,
    STEADY_AFTER_S = 300 /* in a shorter run, the caches are still filling */
};

static unsigned long seconds = 3, seed = 1;

/* One thread, with keys of its own, so it knows what each may hold. */
typedef struct user {
    pthread_t thread;
    uint32_t id;
    mcl_client *client;
    mcl_random random;
    uint32_t tried[KEYS];  /* the latest version that was sent */
    uint32_t oldest[KEYS]; /* that a get may still return */
    uint64_t hits, misses, writes, failures;
    char wrong[200];
    char value[VALUE_MAX + sizeof(uint64_t)];
} user;

static atomic_bool stopping;

/* A value follows from its user, key and version; the version is also stored as its flags. */
static mcl_bytes make_value(user *self, uint32_t key, uint32_t version)
{
    mcl_random random = {(uint64_t)self->id << 56 ^ (uint64_t)key << 32 ^ version};
    uint32_t kind = mcl_random_below(&random, 1000);
    size_t size = mcl_random_below(&random, kind < 700   ? 300
                                            : kind < 960 ? 8000
                                            : kind < 997 ? 100000
                                                         : VALUE_MAX);
    for (size_t at = 0; at < size; at += sizeof(uint64_t))
        memcpy(self->value + at, &(uint64_t){mcl_random_next(&random)}, sizeof(uint64_t));
    return (mcl_bytes){self->value, size};
}

static void read_key(user *self, uint32_t key, mcl_bytes name)
{
    mcl_value got;
    mcl_status status = mcl_client_get(self->client, name, NULL, &got, NULL);
    self->hits += status == MCL_OK;
    self->misses += status == MCL_MISS;
    self->failures += status >= MCL_INVALID;
    if (status == MCL_OK) {
        bool intact =
            mcl_bytes_equal((mcl_bytes){got.data, got.size}, make_value(self, key, got.flags));
        if (!intact || got.flags < self->oldest[key] || got.flags > self->tried[key])
            snprintf(self->wrong, sizeof self->wrong, "%s gave version %u%s, not one of %u to %u",
                     name.data, got.flags, intact ? "" : ", damaged", self->oldest[key],
                     self->tried[key]);
    }
    mcl_value_release(&got);
}

static void write_key(user *self, uint32_t key, mcl_bytes name, bool deletes)
{
    uint32_t version = ++self->tried[key];
    mcl_call_options call = {.size = sizeof call, .flags = version, .ttl_s = version % 4 * 100};
    mcl_status status =
        deletes ? mcl_client_delete(self->client, name, NULL, NULL)
                : mcl_client_set(self->client, name, make_value(self, key, version), &call, NULL);
    bool acknowledged = status == MCL_OK || status == MCL_MISS;
    if (acknowledged)
        self->oldest[key] = version;
    self->writes += acknowledged;
    self->failures += !acknowledged;
    /* With every node away, failing takes no time, and would leave none for the cluster. */
    if (status == MCL_UNAVAILABLE)
        poll(NULL, 0, 1);
}

static void *work(void *argument)
{
    user *self = argument;
    while (!stopping && !self->wrong[0]) {
        uint32_t choice = mcl_random_below(&self->random, 100);
        uint32_t key = mcl_random_below(&self->random, choice % 2 ? KEYS : KEYS / 100);
        char name[32];
        snprintf(name, sizeof name, "%u:%u", self->id, key);
        if (choice < 50)
            read_key(self, key, mcl_text(name));
        else
            write_key(self, key, mcl_text(name), choice >= 96);
    }
    return NULL;
}

static void break_something(mcl_cluster *cluster, mcl_random *random)
{
    static const char *const faults[] = {
        "latency delay_ms=3 jitter_ms=3 direction=both",
        "latency delay_ms=500 direction=requests",
        "bandwidth bytes_per_s=2000000 direction=both",
        "slice bytes=500 jitter_bytes=499 direction=both",
        "timeout delay_ms=10 probability=0.5",
        "reset direction=both probability=0.5",
        "slow-close delay_ms=20 direction=both",
        "cut bytes=30000 direction=both",
        "partition source=127.0.0.1 count=1",
        "error probability=0.2",
        "miss command=get probability=0.2",
        "delay delay_ms=500 count=1",
        "lose-reply probability=0.05",
    };
    static const mcl_action actions[] = {MCL_ACTION_PARTITION, MCL_ACTION_PAUSE,
                                         MCL_ACTION_BLACKHOLE};
    uint32_t node = mcl_random_below(random, NODES), choice = mcl_random_below(random, 200);
    if (choice == 0)
        bed_act(cluster, RESTARTED_NODE, MCL_ACTION_RESTART);
    else if (choice < 20)
        bed_act(cluster, node, actions[choice % MCL_COUNT(actions)]);
    else if (choice < 100)
        bed_fault(cluster, node, "%s", faults[mcl_random_below(random, MCL_COUNT(faults))]);
}

static void mend_everything(mcl_cluster *cluster)
{
    assert_ok(mcl_cluster_clear_faults(cluster, MCL_EVERY_NODE, NULL));
    bed_act(cluster, MCL_EVERY_NODE, MCL_ACTION_HEAL);
    bed_act(cluster, MCL_EVERY_NODE, MCL_ACTION_RESUME);
}

static void shake(mcl_cluster *cluster, mcl_random *random, int64_t span_ms)
{
    int64_t end_ms = mcl_monotonic_ms() + span_ms;
    for (int round = 1; mcl_monotonic_ms() < end_ms; round++) {
        break_something(cluster, random);
        poll(NULL, 0, FAULT_MS);
        if (mcl_random_below(random, 3) == 0)
            mend_everything(cluster);
        assert_ok(mcl_cluster_advance(cluster, 1000, NULL));
        if (round % 100 == 0)
            assert_ok(mcl_cluster_verify(cluster, NULL));
    }
    mend_everything(cluster);
}

typedef struct footprint {
    double resident_mb, heap_mb;
} footprint;

/* Memory rises and falls with what links are holding, and with how long ago the restart was. So it
 * is always read in one state: with no cluster connections, and that node empty. */
static footprint measure(mcl_cluster *cluster)
{
    bed_act(cluster, MCL_EVERY_NODE, MCL_ACTION_PARTITION);
    bed_act(cluster, RESTARTED_NODE, MCL_ACTION_KILL);
    size_t heap;
    unit_measure_heap(&heap);
    footprint now = {(double)bed_memory().resident / 1e6, (double)heap / 1e6};
    bed_act(cluster, RESTARTED_NODE, MCL_ACTION_RESTART);
    mend_everything(cluster);
    return now;
}

/* Beside the cluster's nodes stands a plain server with two threads, as in mclabd. */
static mcl_client *connect_client(mcl_cluster *cluster, const mcl_server *server)
{
    char servers[256];
    int size = snprintf(servers, sizeof servers, "plain=127.0.0.1:%u", mcl_server_port(server));
    for (uint32_t node = 0; node < NODES; node++)
        size += snprintf(servers + size, sizeof servers - (size_t)size, ",node%u=%s", node,
                         bed_node(cluster, node).address);
    mcl_client_options options = {.size = sizeof options,
                                  .servers = servers,
                                  .connect_timeout_ms = 100,
                                  .io_timeout_ms = 100,
                                  .retry_min_ms = 10,
                                  .retry_max_ms = 40,
                                  .upkeep_interval_ms = 10,
                                  .late_write_ms = 10000};
    mcl_client *client;
    assert_ok(mcl_client_create(&options, &client, NULL));
    return client;
}

static void wait_for_an_eviction(mcl_cluster *cluster)
{
    mcl_history_query query = {.size = sizeof query, .kinds = 1 << MCL_RECORD_EVICT};
    mcl_records *records;
    assert_ok(mcl_history_wait(mcl_cluster_history(cluster), &query, 300000, &records, NULL));
    mcl_records_free(records);
}

static void judge(const user *users, const footprint *after)
{
    for (const user *each = users; each < users + USERS; each++) {
        print_message("user %u: %llu writes, %llu hits, %llu misses, %llu failures\n", each->id,
                      (unsigned long long)each->writes, (unsigned long long)each->hits,
                      (unsigned long long)each->misses, (unsigned long long)each->failures);
        assert_string_equal(each->wrong, "");
        assert_true(each->writes && each->hits && each->misses);
    }
    for (int i = 0; i < SPANS; i++)
        print_message("after span %d: %.1f MB resident, %.1f MB of heap\n", i + 1,
                      after[i].resident_mb, after[i].heap_mb);
    if (seconds >= STEADY_AFTER_S && !BED_SANITIZED) {
        footprint halfway = after[SPANS / 2 - 1], end = after[SPANS - 1];
        assert_true(end.resident_mb < 1.1 * halfway.resident_mb);
        assert_true(end.heap_mb < halfway.heap_mb + 2);
    }
}

static void soak(void **state)
{
    (void)state;
    mcl_cluster *cluster = bed_start((mcl_cluster_options){
        .nodes = NODES, .memory_mb = MEMORY_MB, .seed = seed, .history_mb = 4});
    mcl_server_options options = {.size = sizeof options, .threads = 2, .memory_mb = MEMORY_MB};
    mcl_server *server;
    assert_ok(mcl_server_start(&options, &server, NULL));
    mcl_client *client = connect_client(cluster, server);

    static user users[USERS];
    for (uint32_t id = 0; id < USERS; id++) {
        users[id].id = id;
        users[id].client = client;
        users[id].random.state = seed * USERS + id;
        assert_int_equal(pthread_create(&users[id].thread, NULL, work, &users[id]), 0);
    }
    wait_for_an_eviction(cluster);
    mcl_random random = {~seed};
    footprint after[SPANS];
    for (int i = 0; i < SPANS; i++) {
        shake(cluster, &random, (int64_t)seconds * 1000 / SPANS);
        after[i] = measure(cluster);
    }
    stopping = true;
    for (uint32_t id = 0; id < USERS; id++)
        pthread_join(users[id].thread, NULL);

    mcl_client_destroy(client);
    mcl_server_stop(server);
    assert_ok(mcl_cluster_verify(cluster, NULL));
    mcl_cluster_stop(cluster);
    judge(users, after);
}

int main(int argc, char **argv)
{
    if (argc > 1)
        seconds = strtoul(argv[1], NULL, 10);
    if (argc > 2)
        seed = strtoul(argv[2], NULL, 10);
    const struct CMUnitTest tests[] = {cmocka_unit_test(soak)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
