#include "harness/explore/trial.h"

#include <uv.h>

#include "common/error.h"
#include "common/monotonic.h"
#include "common/thread.h"

enum {
    /* A client may have marked a node dead by a clock that we cannot move. Such marks usually
     * last for a second or two. */
    QUICK_TRIES = 4,
    SLOW_TRIES = 3,
    PAUSE_MS = 1100
};

void mcl_trial_free(mcl_trial *trial)
{
    mcl_transcript_free(&trial->transcript);
    mcl_report_free(trial->report);
    *trial = (mcl_trial){0};
}

void mcl_search_check(mcl_search *search, mcl_status status, const mcl_error *error)
{
    if (status == MCL_OK || search->status != MCL_OK)
        return;
    search->end = MCL_SEARCH_BROKE;
    search->status = status;
    search->error = *error;
}

/* One run */

typedef struct job {
    const mcl_search *search;
    mcl_trial *trial;
    char schedule[MCL_SCHEDULE_TEXT_MAX];
    pthread_t thread;
    bool on_thread;
} job;

/* The checker cannot know what the test means. If it never changes a key, two fills are equally
 * good, though their bytes may differ. And a counter that is one short is for the test to judge. */
static const mcl_anomaly *anomaly_that_counts(const mcl_search *search, const mcl_report *report)
{
    for (size_t i = 0; i < report->count && !search->deaf_to_checker; i++) {
        uint64_t shape = mcl_shape_of(&search->vocabulary, report->items[i]->key);
        if ((search->flushes || mcl_hashes_include(&search->changing, shape)) &&
            !mcl_hashes_include(&search->counters, shape))
            return report->items[i];
    }
    return NULL;
}

static mcl_status perform(const mcl_search *search, mcl_trial *trial)
{
    mcl_cluster *cluster = search->options.clusters[trial->run.job];
    mcl_status status = mcl_cluster_reset(cluster, &trial->error);
    if (status != MCL_OK)
        return status;

    int64_t start_ms = mcl_monotonic_ms();
    trial->outcome = search->options.run(search->options.context, &trial->run);
    trial->elapsed_ms = (uint32_t)(mcl_monotonic_ms() - start_ms);
    trial->run.message[sizeof trial->run.message - 1] = '\0';
    trial->run.symptom[sizeof trial->run.symptom - 1] = '\0';

    status = mcl_cluster_take_transcript(cluster, &trial->transcript, &trial->error);
    if (status == MCL_OK)
        status = mcl_history_check(mcl_cluster_history(cluster), &trial->report, &trial->error);
    if (status == MCL_OK)
        trial->anomaly = anomaly_that_counts(search, trial->report);
    return status;
}

static void *work(void *argument)
{
    const job *self = argument;
    self->trial->status = perform(self->search, self->trial);
    self->trial->run.schedule = NULL;
    return NULL;
}

static bool prepare(mcl_search *search, const mcl_schedule *schedule, mcl_trial *trial, job *out)
{
    if (search->runs == search->options.budget)
        mcl_search_stop(search, MCL_SEARCH_OUT_OF_BUDGET);
    if (search->end)
        return false;
    *out = (job){.search = search, .trial = trial};
    mcl_schedule_format(schedule, out->schedule);
    mcl_trial_free(trial);
    trial->run = (mcl_run){
        .schedule = out->schedule,
        .timeout_ms = search->options.timeout_ms,
        .moves_clock = mcl_schedule_moves_clock(schedule) && !search->clock_breaks_test,
        .number = ++search->runs,
        .waiting = (uint32_t)(MCL_LIST_COUNT(mcl_plan, &search->plans) - search->tried),
        .found = (uint32_t)MCL_LIST_COUNT(mcl_bug, &search->bugs),
    };
    return true;
}

static bool conclude(mcl_search *search, const mcl_trial *trial)
{
    mcl_search_check(search, trial->status, &trial->error);
    if (trial->outcome == MCL_RUN_CANCELLED)
        mcl_search_stop(search, MCL_SEARCH_CANCELLED);
    return !search->end;
}

bool mcl_trial_run(mcl_search *search, const mcl_schedule *schedule, unsigned wants,
                   mcl_trial *trial)
{
    job only;
    if (!prepare(search, schedule, trial, &only))
        return false;
    trial->run.wants_senders = wants & MCL_WANT_SENDERS;
    trial->run.moves_clock |= wants & MCL_WANT_CLOCK;
    work(&only);
    return conclude(search, trial);
}

size_t mcl_trial_run_many(mcl_search *search, const mcl_plan *plans, size_t count,
                          mcl_trial *trials)
{
    job jobs[MCL_EXPLORE_JOBS_MAX];
    size_t ready = 0;
    while (ready < count && prepare(search, &plans[ready].schedule, &trials[ready], &jobs[ready])) {
        trials[ready].run.job = (uint32_t)ready;
        ready++;
    }
    for (size_t i = 1; i < ready; i++)
        jobs[i].on_thread = mcl_thread_start(&jobs[i].thread, work, &jobs[i]) == 0;
    for (size_t i = 0; i < ready; i++) {
        if (jobs[i].on_thread)
            pthread_join(jobs[i].thread, NULL);
        else
            work(&jobs[i]);
        conclude(search, &trials[i]);
    }
    return search->end ? 0 : ready;
}

/* Getting back to a clean state */

/* A client that takes a node for dead sends it nothing, and the test may pass all the same. */
static bool is_as_at_first(const mcl_search *search, const mcl_trial *trial)
{
    return !mcl_trial_failed(trial) &&
           (!search->same_each_time ||
            trial->transcript.counted >= search->baseline.transcript.counted);
}

bool mcl_search_come_clean(mcl_search *search, unsigned times)
{
    mcl_trial trial = {0};
    unsigned in_a_row = 0, misses = 0;
    while (in_a_row < times && mcl_trial_run(search, &(mcl_schedule){0}, 0, &trial)) {
        if (is_as_at_first(search, &trial)) {
            in_a_row++;
            continue;
        }
        search->flaky |= in_a_row > 0 && mcl_trial_failed(&trial);
        in_a_row = 0;
        bool falls_short = trial.transcript.counted < search->baseline.transcript.counted;
        if (++misses > QUICK_TRIES + SLOW_TRIES || trial.outcome == MCL_RUN_TIMED_OUT)
            mcl_search_stop(search, MCL_SEARCH_UNREPEATABLE);
        else if (misses > QUICK_TRIES && falls_short)
            uv_sleep(PAUSE_MS);
    }
    mcl_trial_free(&trial);
    return !search->end;
}
