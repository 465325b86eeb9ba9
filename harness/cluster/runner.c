/* The cluster's thread. It runs the loop until a caller rings, then sleeps while the caller has
 * the cluster to itself. So control calls are plain code on the caller's own thread.
 *
 * The loop itself is made, run and closed on this thread alone. From libuv 1.45 on, a loop has an
 * io_uring, and when that closes, Linux interrupts every thread that has used it. */
#include <unistd.h>

#include "common/error.h"
#include "common/thread.h"
#include "harness/cluster/cluster.h"

/* On the cluster's thread */

static void on_bell(uv_async_t *bell)
{
    uv_stop(bell->loop);
}

static mcl_status open_loop(mcl_cluster *cluster, mcl_error *error)
{
    mcl_status status = mcl_network_open(&cluster->network, error);
    if (status != MCL_OK)
        return status;
    int failure = uv_async_init(&cluster->network.loop, &cluster->runner.bell, on_bell);
    if (!failure)
        return MCL_OK;
    mcl_network_close(&cluster->network);
    return mcl_fail(error, MCL_SYSTEM_ERROR, "cannot make an event loop: %s", uv_strerror(failure));
}

static void *run(void *argument)
{
    mcl_cluster *cluster = argument;
    mcl_runner *runner = &cluster->runner;
    runner->opened = open_loop(cluster, runner->open_error);
    uv_sem_post(&runner->lent);
    if (runner->opened != MCL_OK)
        return NULL;

    for (uv_sem_wait(&runner->returned); runner->next != MCL_RUNNER_CLOSE;
         uv_sem_wait(&runner->returned)) {
        if (runner->next == MCL_RUNNER_SERVE)
            uv_run(&cluster->network.loop, UV_RUN_DEFAULT); /* until the bell rings */
        if (runner->settle_first)
            mcl_network_settle(&cluster->network);
        uv_sem_post(&runner->lent);
    }
    mcl_network_close(&cluster->network);
    return NULL;
}

/* Starting and stopping */

static void hand_back(mcl_runner *runner, mcl_runner_task next)
{
    runner->next = next;
    uv_sem_post(&runner->returned);
}

static void release(mcl_runner *runner)
{
    uv_sem_destroy(&runner->returned);
    uv_sem_destroy(&runner->lent);
    pthread_mutex_unlock(&runner->borrower);
    pthread_mutex_destroy(&runner->borrower);
}

mcl_status mcl_runner_start(mcl_cluster *cluster, mcl_error *error)
{
    mcl_runner *runner = &cluster->runner;
    runner->process = getpid();
    runner->open_error = error;
    uv_sem_init(&runner->lent, 0);
    uv_sem_init(&runner->returned, 0);

    /* This kind of mutex reports a second lock by its holder, where others would hang. */
    pthread_mutexattr_t checking;
    pthread_mutexattr_init(&checking);
    pthread_mutexattr_settype(&checking, PTHREAD_MUTEX_ERRORCHECK);
    pthread_mutex_init(&runner->borrower, &checking);
    pthread_mutexattr_destroy(&checking);
    pthread_mutex_lock(&runner->borrower);

    int cause = mcl_thread_start(&runner->thread, run, cluster);
    if (cause) {
        release(runner);
        return mcl_fail(error, MCL_SYSTEM_ERROR, "cannot start the cluster's thread: %s",
                        uv_strerror(-cause));
    }
    uv_sem_wait(&runner->lent);
    if (runner->opened != MCL_OK) {
        pthread_join(runner->thread, NULL);
        release(runner);
    }
    return runner->opened;
}

void mcl_runner_stop(mcl_cluster *cluster)
{
    hand_back(&cluster->runner, MCL_RUNNER_CLOSE);
    pthread_join(cluster->runner.thread, NULL);
    release(&cluster->runner);
}

/* Borrowing */

static mcl_status take_turn(mcl_runner *runner, mcl_error *error)
{
    if (getpid() != runner->process)
        return mcl_fail(error, MCL_INVALID,
                        "a cluster can only be steered by the process that started it");
    if (pthread_mutex_lock(&runner->borrower) != 0)
        return mcl_fail(error, MCL_INVALID, "a visitor must not call the cluster");
    return MCL_OK;
}

static bool is_amid_calls(const mcl_runner *runner)
{
    const mcl_calls *calls = runner->calls;
    while (calls && !pthread_equal(calls->thread, pthread_self()))
        calls = calls->next;
    return calls != NULL;
}

mcl_status mcl_cluster_borrow(mcl_cluster *cluster, bool settle, mcl_error *error)
{
    mcl_runner *runner = &cluster->runner;
    mcl_status status = take_turn(runner, error);
    if (status == MCL_OK) {
        runner->settle_first = settle && !is_amid_calls(runner);
        uv_async_send(&runner->bell);
        uv_sem_wait(&runner->lent);
    }
    return status;
}

mcl_status mcl_cluster_enter(mcl_cluster *cluster, mcl_error *error)
{
    return mcl_cluster_borrow(cluster, true, error);
}

void mcl_cluster_settle(mcl_cluster *cluster)
{
    cluster->runner.settle_first = true;
    hand_back(&cluster->runner, MCL_RUNNER_LEND);
    uv_sem_wait(&cluster->runner.lent);
}

mcl_status mcl_cluster_leave(mcl_cluster *cluster, mcl_status status)
{
    hand_back(&cluster->runner, MCL_RUNNER_SERVE);
    pthread_mutex_unlock(&cluster->runner.borrower);
    return status;
}

mcl_status mcl_cluster_begin_calls(mcl_cluster *cluster, bool settle, mcl_calls *calls,
                                   mcl_error *error)
{
    mcl_status status = mcl_cluster_borrow(cluster, settle, error);
    if (status != MCL_OK)
        return status;
    *calls = (mcl_calls){pthread_self(), cluster->runner.calls};
    cluster->runner.calls = calls;
    return mcl_cluster_leave(cluster, MCL_OK);
}

void mcl_cluster_end_calls(mcl_cluster *cluster, mcl_calls *calls)
{
    pthread_mutex_lock(&cluster->runner.borrower);
    mcl_calls **place = &cluster->runner.calls;
    while (*place != calls)
        place = &(*place)->next;
    *place = calls->next;
    pthread_mutex_unlock(&cluster->runner.borrower);
}
