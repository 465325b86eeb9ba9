#include "common/os/unix/descriptors.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <unistd.h>

#include "common/os/socket.h"

enum {
    STANDARD_STREAMS = 3,
    LOOP_DESCRIPTORS_MAX = 8 /* two pipes, the poller, its io_uring and a bell with two ends */
};

int mcl_os_leave_standard_streams(int fd)
{
    if (fd >= STANDARD_STREAMS)
        return fd;
    int moved = fcntl(fd, F_DUPFD_CLOEXEC, STANDARD_STREAMS);
    int result = moved < 0 ? -errno : moved;
    close(fd);
    return result;
}

/* Descriptors belong to the whole process, so threads take turns. The lock holds a process id,
 * because a forked child may find it held by a thread that was left behind. */
static _Atomic pid_t turn;

static void take_turn(void)
{
    for (pid_t us = getpid(); atomic_exchange(&turn, us) == us;)
        sched_yield();
}

/* Whoever has the turn fills the closed standard streams for a moment. */
static int plugs[STANDARD_STREAMS];
static size_t plug_count;

static int open_lowest(void)
{
    return open("/", O_RDONLY | O_CLOEXEC);
}

static void plug(void)
{
    int fd;
    while ((fd = open_lowest()) >= 0 && fd < STANDARD_STREAMS && plug_count < STANDARD_STREAMS)
        plugs[plug_count++] = fd;
    if (fd >= 0)
        close(fd);
}

static void unplug(void)
{
    while (plug_count)
        close(plugs[--plug_count]);
}

static int check_room(void)
{
    int spares[LOOP_DESCRIPTORS_MAX], fd = 0;
    size_t count = 0;
    while (count < LOOP_DESCRIPTORS_MAX && (fd = open_lowest()) >= 0)
        spares[count++] = fd;
    int failure = fd < 0 && (errno == EMFILE || errno == ENFILE) ? -errno : 0;
    while (count)
        close(spares[--count]);
    return failure;
}

/* From its first loop on, libuv makes a new pipe in each forked child. A child's handlers run in
 * the order in which they were registered, so ours go on both sides of that. */
static int init_loop(uv_loop_t *loop)
{
    static bool begun;
    if (begun)
        return uv_loop_init(loop);
    begun = true;
    pthread_atfork(NULL, NULL, plug);
    int failure = uv_loop_init(loop);
    pthread_atfork(NULL, NULL, unplug);
    return failure;
}

/* libuv aborts the process if its first loop finds no descriptors for a pipe, and when it closes
 * one that it was given as 0, 1 or 2. */
int mcl_os_loop_init(uv_loop_t *loop)
{
    take_turn();
    plug();
    int failure = check_room();
    if (!failure)
        failure = init_loop(loop);
    /* libuv 1.44 leaves its epoll descriptor open when it cannot get the others. */
    if (failure && uv_backend_fd(loop) > 0)
        close(uv_backend_fd(loop));
    unplug();
    turn = 0;
    return failure;
}
