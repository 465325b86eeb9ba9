#include "common/os/unix/descriptors.h"

#include <errno.h>
#include <fcntl.h>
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

/* Opens the lowest descriptors until a loop's worth lie above the standard streams. Frees those,
 * and leaves the others in `plugs`. */
static int make_room(int plugs[STANDARD_STREAMS], size_t *plug_count)
{
    int spares[LOOP_DESCRIPTORS_MAX], fd = 0;
    size_t spare_count = 0;
    while (spare_count < LOOP_DESCRIPTORS_MAX && (fd = open("/", O_RDONLY | O_CLOEXEC)) >= 0) {
        if (fd < STANDARD_STREAMS && *plug_count < STANDARD_STREAMS)
            plugs[(*plug_count)++] = fd;
        else
            spares[spare_count++] = fd;
    }
    int failure = fd < 0 && (errno == EMFILE || errno == ENFILE) ? -errno : 0;
    while (spare_count)
        close(spares[--spare_count]);
    return failure;
}

/* libuv aborts the process if its first loop finds no descriptors for a pipe, and when it closes
 * one that it was given as 0, 1 or 2. */
int mcl_os_loop_init(uv_loop_t *loop)
{
    int plugs[STANDARD_STREAMS];
    size_t plug_count = 0;
    take_turn();
    int failure = make_room(plugs, &plug_count);
    if (!failure)
        failure = uv_loop_init(loop);
    /* libuv 1.44 leaves its epoll descriptor open when it cannot get the others. */
    if (failure && uv_backend_fd(loop) > 0)
        close(uv_backend_fd(loop));
    while (plug_count)
        close(plugs[--plug_count]);
    turn = 0;
    return failure;
}
