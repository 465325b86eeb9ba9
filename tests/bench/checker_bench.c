/* What recording and checking cost, in CPU time. Prints `name<TAB>value`.
 *
 * The events are those of three nodes under a uniform load: one store to each four requests, the
 * rest hits, and one hit in a hundred thousand on the wrong node. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <time.h>

#include "common/bytes.h"
#include "common/random.h"
#include "harness/history/recorder.h"

enum {
    EVENTS = 1000000,
    NODES = 3,
    STALE_EVERY = 100000,
    HISTORIES = 100000
};

static double cpu_ms(void)
{
    struct timespec now;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
    return (double)now.tv_sec * 1e3 + (double)now.tv_nsec / 1e6;
}

static void record(mcl_history *history, uint32_t key, uint32_t node, uint64_t version)
{
    char name[] = "user:00000000";
    for (size_t i = sizeof name - 2; key; key /= 10)
        name[i--] = (char)('0' + key % 10);
    mcl_event event = {.kind = version ? MCL_EVENT_STORE : MCL_EVENT_HIT,
                       .command = version ? MCL_COMMAND_SET : MCL_COMMAND_GET,
                       .key = {name, sizeof name - 1},
                       .value = {"a value of thirty-two bytes, too", 32},
                       .value_size = 32,
                       .value_digest = version * 2};
    mcl_history_record(history, &(mcl_origin){.node = (int32_t)(node % NODES)}, &event);
}

static mcl_history *new_history(void)
{
    mcl_history *history;
    if (mcl_history_create(NULL, &history) != MCL_OK)
        abort();
    return history;
}

static void measure(const char *name, uint32_t keys, uint32_t events)
{
    mcl_random random = {1};
    double start_ms = cpu_ms();
    mcl_history *history = new_history();
    for (uint32_t i = 1; i <= events; i++) {
        uint32_t key = mcl_random_below(&random, keys);
        record(history, key, key, i % 4 == 1 ? i : 0);
        if (i % STALE_EVERY == 1) {
            record(history, key, key + 1, events + i);
            record(history, key, key, 0);
            record(history, key, key, i);
        }
    }
    mcl_report *report;
    if (mcl_history_check(history, &report, NULL) != MCL_OK ||
        report->count != events / STALE_EVERY)
        abort();
    printf("%s\t%.1f\n", name, (cpu_ms() - start_ms) * EVENTS / events);
    mcl_report_free(report);
    mcl_history_destroy(history);
}

/* The worst case: every event gives the checker work. Each key is missed, deleted, refilled and
 * read, and then a write of it is lost. Every so often there is an outage and a change. */
static void measure_trouble(void)
{
    static const mcl_event story[] = {
        {.kind = MCL_EVENT_MISS, .command = MCL_COMMAND_GET, .connection = 1},
        {.kind = MCL_EVENT_DELETE, .command = MCL_COMMAND_DELETE, .connection = 2},
        {.kind = MCL_EVENT_STORE, .command = MCL_COMMAND_SET, .connection = 1},
        {.kind = MCL_EVENT_HIT, .command = MCL_COMMAND_GET},
        {.command = MCL_COMMAND_DELETE, .status = MCL_UNAVAILABLE},
        {.kind = MCL_EVENT_HIT, .command = MCL_COMMAND_GET},
    };
    double start_ms = cpu_ms();
    mcl_history *history = new_history();
    for (uint32_t i = 0; i < EVENTS; i++) {
        char name[32];
        uint32_t key = i / MCL_COUNT(story);
        mcl_event event = story[i % MCL_COUNT(story)];
        event.key = (mcl_bytes){name, (size_t)snprintf(name, sizeof name, "user:%u", key)};
        (event.kind ? mcl_history_record : mcl_history_record_lost)(
            history, &(mcl_origin){.node = (int32_t)(key % NODES)}, &event);
        if (i % STALE_EVERY == 0) {
            mcl_history_note(history, &(mcl_note){.kind = MCL_RECORD_FAULT, .name = "partition"});
            snprintf(name, sizeof name, "page:%u:*", i);
            mcl_history_changed(history, name, NULL);
        }
    }
    mcl_report *report;
    if (mcl_history_check(history, &report, NULL) != MCL_OK || !report->doubt_count ||
        !report->dropped_anomalies)
        abort();
    printf("million_events_all_in_trouble_ms\t%.1f\n", cpu_ms() - start_ms);
    mcl_report_free(report);
    mcl_history_destroy(history);
}

int main(void)
{
    double start_ms = cpu_ms();
    for (int i = 0; i < HISTORIES; i++) {
        mcl_history *history = new_history();
        record(history, 1, 0, 1);
        mcl_history_destroy(history);
    }
    printf("create_record_destroy_us\t%.2f\n", (cpu_ms() - start_ms) * 1000 / HISTORIES);

    measure("million_events_1k_keys_ms", 1000, EVENTS);
    measure("million_events_500k_keys_ms", 500000, EVENTS);
    measure("million_events_past_the_key_limit_ms", 50000000, 10 * EVENTS);
    measure_trouble();

    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    printf("peak_memory_mb\t%ld\n", usage.ru_maxrss / 1024);
    return 0;
}
