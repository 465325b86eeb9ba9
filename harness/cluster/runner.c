/* The cluster's thread. It runs the loop until a caller rings, then sleeps while the caller has
 * the loop to itself. So control calls are plain code on the caller's own thread. */
#include <errno.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "common/error.h"
#include "common/thread.h"
#include "harness/cluster/cluster.h"

static void on_bell(uv_poll_t *poll, int status, int events)
{
    (void)status;
    (void)events;
    mcl_runner *runner = poll->data;
    eventfd_t rings;
    if (eventfd_read(runner->bell.fd, &rings) == 0)
        uv_stop(poll->loop);
}

static void *run(void *argument)
{
    mcl_cluster *cluster = argument;
    mcl_runner *runner = &cluster->runner;
    for (;;) {
        uv_run(&cluster->network.loop, UV_RUN_DEFAULT);
        if (runner->stopping)
            return NULL;
        uv_sem_post(&runner->lent);
        uv_sem_wait(&runner->returned);
    }
}

static void release(mcl_runner *runner)
{
    mcl_socket_close(&runner->bell, false, NULL);
    uv_sem_destroy(&runner->returned);
    uv_sem_destroy(&runner->lent);
    pthread_mutex_destroy(&runner->borrower);
}

mcl_status mcl_runner_start(mcl_cluster *cluster, mcl_error *error)
{
    mcl_runner *runner = &cluster->runner;
    runner->process = getpid();
    /* This kind of mutex reports a second lock by its holder, where others would hang. */
    runner->borrower = (pthread_mutex_t)PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
    uv_sem_init(&runner->lent, 0);
    uv_sem_init(&runner->returned, 0);

    int fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    int cause = fd < 0
                    ? errno
                    : mcl_socket_open(&runner->bell, &cluster->network.loop, fd, on_bell, runner);
    if (!cause) {
        mcl_socket_watch(&runner->bell, UV_READABLE);
        cause = mcl_thread_start(&runner->thread, run, cluster);
    }
    if (cause) {
        release(runner);
        return mcl_fail(error, MCL_SYSTEM_ERROR, "cannot start the cluster's thread: %s",
                        uv_strerror(-cause));
    }
    return MCL_OK;
}

static mcl_status take_turn(mcl_runner *runner, mcl_error *error)
{
    if (getpid() != runner->process)
        return mcl_fail(error, MCL_INVALID,
                        "a cluster can only be steered by the process that started it");
    if (pthread_mutex_lock(&runner->borrower) != 0)
        return mcl_fail(error, MCL_INVALID, "a visitor must not call the cluster");
    return MCL_OK;
}

bool mcl_runner_stop(mcl_cluster *cluster)
{
    mcl_runner *runner = &cluster->runner;
    if (take_turn(runner, NULL) != MCL_OK)
        return false;
    runner->stopping = true;
    eventfd_write(runner->bell.fd, 1);
    pthread_join(runner->thread, NULL);
    pthread_mutex_unlock(&runner->borrower);
    release(runner);
    return true;
}

mcl_status mcl_cluster_enter(mcl_cluster *cluster, mcl_error *error)
{
    mcl_status status = take_turn(&cluster->runner, error);
    if (status == MCL_OK) {
        eventfd_write(cluster->runner.bell.fd, 1);
        uv_sem_wait(&cluster->runner.lent);
        mcl_network_settle(&cluster->network);
    }
    return status;
}

mcl_status mcl_cluster_leave(mcl_cluster *cluster, mcl_status status)
{
    uv_sem_post(&cluster->runner.returned);
    pthread_mutex_unlock(&cluster->runner.borrower);
    return status;
}
